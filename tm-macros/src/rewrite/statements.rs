//! Blocks, and the ends of the borrows that their statements keep.

use super::ending::{Binding, Due, Locals};
use super::liveness::{self, Extent};
use super::usage::Use;
use super::{Id, Position, Rewriter, insertion};
use proc_macro2::TokenStream;
use std::mem;
use syn::{Block, Expr, Item, Stmt};

/// Statements that are finished.
pub(super) fn verbatim(statements: TokenStream) -> Stmt {
    Stmt::Item(Item::Verbatim(statements))
}

impl Rewriter<'_> {
    pub(super) fn block(&mut self, block: &mut Block, usage: Use) {
        self.block_at(block, usage, Position::Inner, None);
    }

    /// Rewrites a block, which may be the arm of a pattern with a `binding`.
    pub(super) fn block_at(
        &mut self,
        block: &mut Block,
        usage: Use,
        position: Position,
        binding: Option<Binding>,
    ) {
        let frame = self.framed(|this| {
            this.scoped(|this| this.statements(block, usage, position, binding));
        });
        if let Some(frame) = frame {
            block.stmts = vec![Stmt::Expr(Expr::Verbatim(self.close_frame(frame, block)), None)];
        }
    }

    fn statements(
        &mut self,
        block: &mut Block,
        usage: Use,
        position: Position,
        binding: Option<Binding>,
    ) {
        let (first, regions) = (self.loans.open.len(), self.regions.len());
        let mut rest = mem::take(&mut block.stmts);
        // Each with the number of statements that are left when its extent starts.
        let mut bindings = Vec::from_iter(binding.map(|b| (self.extent(&b, &rest), b, rest.len())));
        let (mut own, needed) = (first..first, self.needed_loans());
        while !rest.is_empty() {
            for (extent, binding, _) in
                bindings.extract_if(.., |(e, _, start)| e.length <= *start - rest.len())
            {
                if extent.escape.is_none() {
                    let end = self.end(binding.end, &binding, &Locals::after(&extent));
                    block.stmts.extend((!end.is_empty()).then(|| verbatim(end)));
                }
                self.release(&binding);
            }
            for (extent, binding, start) in &bindings {
                if let Some((_, derived)) =
                    extent.direct.as_ref().filter(|(length, _)| *length == start - rest.len())
                {
                    let locals =
                        Locals { unused: &binding.names, holding: derived, ..Locals::default() };
                    let end = self.end(binding.end, binding, &locals);
                    block.stmts.extend((!end.is_empty()).then(|| verbatim(end)));
                }
            }
            self.look_ahead(&rest, &needed);
            if self.take_run(&mut rest, &mut block.stmts) {
                continue;
            }
            let mut due = bindings
                .iter()
                .filter(|(extent, _, start)| extent.is_due_in(start - rest.len(), &rest[0]));
            self.due =
                due.next_back().map(|(extent, binding, _)| Due(binding.clone(), extent.clone()));
            let mut kept = None;
            match rest.remove(0) {
                Stmt::Local(local) => kept = Some(self.local(local, &rest, &mut block.stmts)),
                Stmt::Expr(mut tail, None) if rest.is_empty() => {
                    self.result(&mut tail, usage, position);
                    block.stmts.push(Stmt::Expr(tail, None));
                }
                Stmt::Expr(mut expr, semicolon) => {
                    let inner = self.inner_lenders(&expr);
                    let names = liveness::stored_in(&mut expr, &inner, &rest, &self.scope);
                    if names.is_empty() {
                        self.is_insertion = insertion::is_insertion(&expr);
                        self.unit(&mut expr, Use::Move);
                        self.is_insertion = false;
                        block.stmts.push(Stmt::Expr(expr, semicolon));
                    } else {
                        let binding = self.storing(expr, &inner, names, &rest, &mut block.stmts);
                        kept = Some(Vec::from_iter(binding));
                    }
                }
                Stmt::Macro(call) => block.stmts.push(self.macro_statement(call, rest.is_empty())),
                item @ Stmt::Item(_) => block.stmts.push(item),
            }
            if let Some(kept) = kept {
                bindings.extend(kept.into_iter().map(|b| (self.extent(&b, &rest), b, rest.len())));
                own.end = self.loans.open.len();
            }
            self.due = None;
        }
        self.loans.open.drain(own);
        self.regions.truncate(regions);
        // The destructors of the block's locals may use a variable that its value came from.
        if self.loans.open.len() > first && block.stmts.len() > 1 {
            self.call_out();
        }
    }

    /// How far into `statements` the loans of `binding` are needed.
    pub(super) fn extent(&self, binding: &Binding, statements: &[Stmt]) -> Extent {
        if binding.loans.is_empty() {
            return Extent::default();
        }
        let regions = self.regions.iter().filter(|region| binding.loans.contains(&region.loan));
        let sources = regions.filter_map(|region| region.root.clone()).collect();
        liveness::extent(&binding.names, sources, statements, &self.scope)
    }

    /// The loans from `first` on whose ending is not left to braces.
    pub(super) fn unenclosed_since(&self, first: usize) -> Vec<Id> {
        self.loans.open[first..]
            .iter()
            .filter(|loan| loan.enclosure.is_none())
            .map(|loan| loan.id)
            .collect()
    }
}
