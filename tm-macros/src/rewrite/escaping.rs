//! Finds the closures that outlive the statement which makes them, as part of a lazy iterator or by
//! themselves. They cannot refer to that statement's slots.

use super::methods;
use super::syntax::{self, is_among};
use syn::visit::{self, Visit};
use syn::{Block, Expr, Stmt};

/// The methods of an iterator that run no closure yet.
const LAZY: &str = "chain cloned copied enumerate filter filter_map flat_map flatten fuse inspect \
    into_iter map map_while peekable rev skip skip_while step_by take take_while zip";

/// How those closures of `body` are spelled.
pub(super) fn closures(body: &Block) -> Vec<String> {
    let mut search = Search(Vec::new());
    search.visit_block(body);
    search.0
}

struct Search(Vec<String>);

impl Search {
    /// Notes the closures in `value`, which leaves its statement after `earlier` ones of its block.
    fn leaves(&mut self, value: &Expr, earlier: &[Stmt]) {
        match syntax::bare(value) {
            Expr::Closure(_) => self.0.push(syntax::text(syntax::bare(value))),
            Expr::MethodCall(call) if is_among(LAZY, &call.method) => {
                call.args
                    .iter()
                    .chain([&*call.receiver])
                    .for_each(|part| self.leaves(part, earlier));
            }
            Expr::Call(call) if is_among("new Some", syntax::function_name(&call.func)) => {
                call.args.iter().for_each(|part| self.leaves(part, earlier));
            }
            Expr::Path(_) => {
                let declared = earlier.iter().enumerate().rev().find_map(|(index, statement)| {
                    let Stmt::Local(local) = statement else { return None };
                    let is_own = syntax::bindings(&local.pat).contains(syntax::name(value)?);
                    local.init.as_ref().filter(|_| is_own).map(|init| (&*init.expr, index))
                });
                declared
                    .into_iter()
                    .for_each(|(value, index)| self.leaves(value, &earlier[..index]));
            }
            other => syntax::results(other).for_each(|result| self.leaves(result, earlier)),
        }
    }
}

impl Visit<'_> for Search {
    fn visit_block(&mut self, block: &Block) {
        // The tail's own slots may be those of a `let` around the block.
        let mut start = syntax::tail(block);
        while let Some(Expr::MethodCall(call)) = start {
            start = is_among(LAZY, &call.method).then_some(&*call.receiver);
        }
        start
            .filter(|start| syntax::name(start).is_some())
            .inspect(|name| self.leaves(name, &block.stmts));
        visit::visit_block(self, block);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(closure) => self.leaves(&closure.body, &[]),
            Expr::Assign(assignment) => self.leaves(&assignment.right, &[]),
            Expr::MethodCall(call) if methods::stores(&call.method) => {
                call.args.iter().for_each(|argument| self.leaves(argument, &[]));
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
