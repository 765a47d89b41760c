//! A leaf-oriented, unbalanced binary search tree, written once for every kind of memory.
//!
//! The keys of the set are in the leaves. A fork sends smaller keys than its own to the left.

use std::time::Duration;

/// A node's number.
pub type Node = u64;

/// The child of a leaf.
const NONE: Node = 0;
const ROOT: Node = 1;
/// The root and its two leaves are always there, so every real leaf has a grandparent.
pub const FIRST_FREE: Node = 4;

/// The nodes before that one.
pub const EMPTY: [[u64; 3]; FIRST_FREE as usize] =
    [[0; 3], [u64::MAX, ROOT + 1, ROOT + 2], [u64::MAX - 1, NONE, NONE], [u64::MAX, NONE, NONE]];

/// What a fork costs beside its loads: the CPU guesses every other one wrong, at 16 cycles a time.
const FORK: Duration = Duration::from_nanos(3);

/// A word of a node.
#[derive(Clone, Copy)]
pub enum Field {
    Key,
    Left,
    Right,
}

/// The nodes, as one atomic operation sees them.
pub trait Nodes {
    /// Why the operation cannot go on.
    type Abort;

    fn read(&self, node: Node, field: Field) -> Result<u64, Self::Abort>;
    fn write(&self, node: Node, field: Field, value: u64) -> Result<(), Self::Abort>;

    /// Tells a simulated machine that the node is fresh from the allocator, so that it may fault.
    fn allocated(&self, node: Node);

    /// Fills in a node that is not in the tree.
    fn create(&self, node: Node, [key, left, right]: [u64; 3]) -> Result<(), Self::Abort> {
        self.allocated(node);
        self.write(node, Field::Key, key)?;
        self.write(node, Field::Left, left)?;
        self.write(node, Field::Right, right)
    }
}

/// One atomic operation.
#[derive(Clone, Copy)]
pub enum Request {
    Find(u64),
    /// With two nodes that it may take.
    Insert(u64, [Node; 2]),
    Remove(u64),
}

/// What a [`Request`] did.
#[derive(Clone, Copy)]
pub enum Outcome {
    Unchanged {
        has_key: bool,
    },
    Inserted,
    /// With the two nodes that left the tree.
    Removed([Node; 2]),
}

/// The keys that a search would find.
pub fn keys(word: impl Fn(Node, Field) -> u64) -> Vec<u64> {
    let (mut found, mut unvisited) = (Vec::new(), vec![(ROOT, 0..u64::MAX - 1)]);
    while let Some((node, range)) = unvisited.pop() {
        match [Field::Key, Field::Left, Field::Right].map(|field| word(node, field)) {
            [key, NONE, _] => found.extend(range.contains(&key).then_some(key)),
            [key, left, right] => unvisited.extend([
                (left, range.start..key.min(range.end)),
                (right, key.max(range.start)..range.end),
            ]),
        }
    }
    found
}

/// Where a node hangs.
type Link = (Node, Field);

pub fn apply<N: Nodes>(nodes: &N, request: Request) -> Result<Outcome, N::Abort> {
    let (Request::Find(key) | Request::Insert(key, _) | Request::Remove(key)) = request;
    let (mut above, mut link): (Link, Link) = ((NONE, Field::Left), (ROOT, Field::Left));
    let mut node = nodes.read(ROOT, Field::Left)?;
    let found = loop {
        let (own_key, left) = (nodes.read(node, Field::Key)?, nodes.read(node, Field::Left)?);
        if left == NONE {
            break own_key;
        }
        htm_sim::machine::work(FORK);
        above = link;
        (link, node) = match key < own_key {
            true => ((node, Field::Left), left),
            false => ((node, Field::Right), nodes.read(node, Field::Right)?),
        };
    };
    match request {
        Request::Insert(_, [leaf, fork]) if found != key => {
            nodes.create(leaf, [key, NONE, NONE])?;
            nodes
                .create(fork, if key < found { [found, leaf, node] } else { [key, node, leaf] })?;
            nodes.write(link.0, link.1, fork)?;
            Ok(Outcome::Inserted)
        }
        Request::Remove(_) if found == key => {
            let (parent, side) = link;
            let other_side = if matches!(side, Field::Left) { Field::Right } else { Field::Left };
            nodes.write(above.0, above.1, nodes.read(parent, other_side)?)?;
            Ok(Outcome::Removed([node, parent]))
        }
        _ => Ok(Outcome::Unchanged { has_key: found == key }),
    }
}
