//! `#[atomic] async fn`.

use super::support::Rerun;
use std::future::Future;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use tm_runtime::{TVar, atomic, retry};

fn poll_once<F: Future>(future: F) -> Poll<F::Output> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

fn sendable<F: Future + Send>(future: F) -> F {
    future
}

#[test]
fn retry_suspends_and_nothing_runs_before_the_first_poll() {
    #[atomic]
    async fn take(n: &TVar<i32>, amount: i32) -> i32 {
        if *n < amount {
            retry();
        }
        *n -= amount;
        *n
    }
    let n = TVar::new(1);
    drop(take(&n, 1));
    let mut waiting = pin!(sendable(take(&n, 2)));
    assert_eq!(poll_once(&mut waiting), Poll::Pending);
    n.update(|n| n + 4);
    assert_eq!(poll_once(waiting), Poll::Ready(3));
}

#[test]
fn locals_and_results_need_not_be_send() {
    #[atomic(software)]
    async fn push(list: TVar<Vec<String>>, mut text: String, rerun: &Rerun) -> Result<(), Rc<str>> {
        let suffix = Rc::new('!');
        text.push(*suffix);
        (*list).push(text);
        rerun.once();
        if (*list).len() > 1 { Err("full".into()) } else { Ok(()) }
    }
    let list = TVar::new(Vec::new());
    let push = |text: &str| poll_once(sendable(push(list.clone(), text.into(), &Rerun::default())));
    assert_eq!([push("a"), push("b")], [Poll::Ready(Ok(())), Poll::Ready(Err("full".into()))]);
    assert_eq!(list.get(), ["a!"]);
}

#[test]
fn trait_methods_and_irrevocable_functions() {
    trait Source {
        fn next(&self) -> impl Future<Output = i32> + Send;
    }
    impl Source for TVar<i32> {
        #[atomic]
        async fn next(&self) -> i32 {
            *self += 1;
            *self
        }
    }
    #[atomic(irrevocable)]
    async fn copy(from: &TVar<i32>, to: &mut i32) {
        *to = *from;
    }
    let (n, mut out) = (TVar::new(0), 0);
    assert_eq!(poll_once(n.next()), Poll::Ready(1));
    assert_eq!(poll_once(sendable(copy(&n, &mut out))), Poll::Ready(()));
    assert_eq!(out, 1);
}

#[test]
fn a_body_may_make_a_future_for_later() {
    #[atomic]
    fn later(n: &TVar<i32>) -> impl Future<Output = i32> + use<> {
        let seen = *n;
        async move { std::future::ready(seen).await + 1 }
    }
    assert_eq!(poll_once(later(&TVar::new(1))), Poll::Ready(2));
}
