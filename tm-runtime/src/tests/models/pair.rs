//! The ways in which two transactions can meet.

use super::model::Model;
use super::{config, settle_in};
use crate::policy::Phase;
use crate::stats::Options;
use crate::{Config, Htm, Path, Strategy};

/// How one thread starts its transactions, and a path on which it must be seen to commit.
#[derive(Clone, Copy)]
struct Side(Options, Path);

const SOFTWARE: Side = Side(Options::SOFTWARE, Path::Software);
const HYBRID: Side = Side(Options::NONE, Path::Hybrid);
const HARDWARE: Side = Side(Options::NONE, Path::Hardware);
const SEQUENTIAL: Side = Side(Options::NONE, Path::Sequential);
const IRREVOCABLE: Side = Side(Options::IRREVOCABLE, Path::Irrevocable);

#[derive(Clone)]
pub(super) struct Pair {
    config: Config,
    sides: [Side; 2],
    /// The phase that the second thread brings about before the race.
    phase: Option<Phase>,
    is_swapped: bool,
}

impl Pair {
    fn new(strategy: Strategy, htm: Htm, sides: [Side; 2]) -> Self {
        Self { config: config(strategy, htm), sides, phase: None, is_swapped: false }
    }

    pub(super) fn stm() -> Self {
        Self::new(Strategy::Stm, Htm::Off, [SOFTWARE; 2])
    }

    pub(super) fn nztm() -> Self {
        Self::new(Strategy::Nztm, Htm::Off, [SOFTWARE; 2])
    }

    pub(super) fn serial() -> Self {
        Self::new(Strategy::Serial, Htm::Off, [SEQUENTIAL; 2])
    }

    pub(super) fn stm_and_token() -> Self {
        Self::new(Strategy::Stm, Htm::Off, [SOFTWARE, IRREVOCABLE])
    }

    pub(super) fn nztm_and_token() -> Self {
        Self::new(Strategy::Nztm, Htm::Off, [SOFTWARE, IRREVOCABLE])
    }

    pub(super) fn hybrid_and_token() -> Self {
        Self::new(Strategy::Hytm, Htm::Sim, [HYBRID, IRREVOCABLE])
    }

    pub(super) fn stm_and_hybrid() -> Self {
        Self::new(Strategy::Hytm, Htm::Sim, [SOFTWARE, HYBRID])
    }

    pub(super) fn nztm_and_hybrid() -> Self {
        Self::new(Strategy::Nztm, Htm::Sim, [SOFTWARE, HYBRID])
    }

    pub(super) fn stm_and_hardware_phase() -> Self {
        Self::new(Strategy::Phtm, Htm::Sim, [SOFTWARE, HARDWARE])
    }

    pub(super) fn stm_and_owner() -> Self {
        let pair = Self::new(Strategy::Phtm, Htm::Off, [SOFTWARE, SEQUENTIAL]);
        Self { phase: Some(Phase::Solo), ..pair }
    }

    pub(super) fn stm_and_fenced_owner() -> Self {
        let pair = Self::stm_and_owner();
        Self { config: pair.config.membarrier(false), ..pair }
    }

    pub(super) fn token_and_owner() -> Self {
        Self { sides: [IRREVOCABLE, SEQUENTIAL], ..Self::stm_and_owner() }
    }

    /// The pair, and if its sides differ, also with their parts exchanged.
    pub(super) fn both_ways(self) -> impl Iterator<Item = Self> {
        let swapped = Self { is_swapped: true, ..self.clone() };
        let sides_differ = self.sides[0].1 != self.sides[1].1;
        std::iter::once(self).chain(sides_differ.then_some(swapped))
    }

    /// Whether the first of a race's two parts runs irrevocably.
    pub(super) fn first_is_irrevocable(&self) -> bool {
        self.sides[usize::from(self.is_swapped)].1 == Path::Irrevocable
    }

    /// A model in which each side plays one of `parts`. Outcomes are in the order of the parts.
    pub(super) fn race<State: Send + Sync + 'static>(
        &self,
        state: fn() -> State,
        parts: [fn(Options, &State) -> u64; 2],
    ) -> Model<State> {
        let mut model = Model::new(self.config.clone(), state);
        for (index, part) in parts.into_iter().enumerate() {
            let side = index ^ usize::from(self.is_swapped);
            let (Side(options, _), phase) = (self.sides[side], self.phase.filter(|_| side == 1));
            let prepare = move |_: &State| phase.into_iter().for_each(settle_in);
            model = model.prepared_thread(prepare, move |state| part(options, state));
        }
        model
    }

    /// As [`Pair::race`], for parts that both commit: each side must be seen on its own path.
    pub(super) fn race_to_commit<State: Send + Sync + 'static>(
        &self,
        state: fn() -> State,
        parts: [fn(Options, &State) -> u64; 2],
    ) -> Model<State> {
        self.sides.iter().fold(self.race(state, parts), |model, &Side(_, path)| {
            model.reaches(path.name(), move |counts| counts.commits(path) > 0)
        })
    }
}

/// Makes a module with one test of the function `$check` for each pair.
macro_rules! for_pairs {
    ($check:ident: all) => {
        for_pairs!($check: stm, nztm, serial, stm_and_token, nztm_and_token, hybrid_and_token,
            stm_and_hybrid, nztm_and_hybrid, stm_and_hardware_phase, stm_and_owner,
            stm_and_fenced_owner, token_and_owner);
    };
    ($check:ident: $($pair:ident),*) => {
        mod $check {$(
            #[test]
            fn $pair() {
                super::$check(super::Pair::$pair());
            }
        )*}
    };
}
pub(super) use for_pairs;
