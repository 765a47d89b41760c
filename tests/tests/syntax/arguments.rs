//! Each attempt starts from the arguments that the caller passed.

use super::support::{Point, Rerun};
use std::rc::Rc;
use std::sync::Arc;
use tm_runtime::{TVar, atomic};

#[test]
fn a_changed_or_consumed_argument_is_whole_again() {
    #[atomic(software)]
    fn store(to: &TVar<Vec<String>>, mut text: String, mut count: usize, rerun: &Rerun) {
        text.push('!');
        count += 1;
        *to = vec![text; count];
        rerun.once();
    }
    let (list, rerun) = (TVar::new(Vec::new()), Rerun::default());
    store(&list, "a".to_owned(), 1, &rerun);
    assert!(rerun.happened());
    assert_eq!(list.get(), ["a!", "a!"]);
}

#[test]
fn patterns() {
    #[atomic(software)]
    fn sum(
        (a, mut b): (i32, Vec<i32>),
        Point { x, .. }: Point,
        &[c, _]: &[i32; 2],
        whole @ (d, _): (i32, i32),
        _: std::sync::Mutex<()>,
        _unused: String,
        rerun: &Rerun,
    ) -> i32 {
        b.push(a);
        rerun.once();
        b.iter().sum::<i32>() + x + c + d + whole.1
    }
    let (point, lock) = (Point { x: 4, y: 0 }, std::sync::Mutex::new(()));
    assert_eq!(
        sum((1, vec![2]), point, &[8, 0], (16, 32), lock, String::new(), &Rerun::default()),
        63
    );
}

#[test]
fn a_mutable_binding_of_a_reference() {
    #[atomic(software)]
    fn drain(mut rest: &[TVar<i32>], rerun: &Rerun) -> i32 {
        let mut sum = 0;
        while let [first, others @ ..] = rest {
            sum += *first;
            rest = others;
        }
        rerun.once();
        sum
    }
    assert_eq!(drain(&[1, 2].map(TVar::new), &Rerun::default()), 3);
}

#[test]
fn no_copy_is_left_behind() {
    #[atomic(software)]
    fn count(shared: Rc<()>, rerun: &Rerun) -> Rc<()> {
        rerun.once();
        shared
    }
    assert_eq!(Rc::strong_count(&count(Rc::new(()), &Rerun::default())), 1);
}

#[derive(Clone, Debug)]
struct Counter {
    total: TVar<i32>,
    step: i32,
}

impl Counter {
    const LIMIT: i32 = 100;

    #[atomic(software)]
    fn faster(mut self, rerun: &Rerun) -> Self {
        self.step += 1;
        rerun.once();
        assert!(format!("{self:?}").contains(&format!("step: {}", self.step)));
        *self.total += self.step;
        Self { step: self.step.min(Self::LIMIT), ..self }
    }

    #[atomic]
    fn shared(self: Arc<Self>) -> Arc<Self> {
        let add = || *self.total += (*self).step;
        add();
        self
    }

    #[atomic]
    fn borrowed(self: &Arc<Self>) {
        *self.total += self::Counter::LIMIT;
    }

    #[atomic]
    fn boxed(self: Box<Self>) -> Self {
        *self
    }
}

#[test]
fn receivers() {
    let counter = Counter { total: TVar::new(0), step: 1 }.faster(&Rerun::default());
    let counter = Arc::new(Box::new(counter).boxed()).shared();
    counter.borrowed();
    assert_eq!((counter.step, counter.total.get()), (2, 104));
}

#[test]
fn closures_and_trait_objects() {
    #[atomic]
    fn apply(n: &TVar<i32>, a: impl Fn(i32) -> i32 + Clone, b: &dyn Fn(i32) -> i32) {
        *n = a(b(*n));
    }
    let n = TVar::new(1);
    apply(&n, |n| n * 10, &|n| n + 1);
    assert_eq!(n.get(), 20);
}
