//! What the declarations in a body reveal about its local names.

use super::syntax::{bare, bare_type, is_among};
use proc_macro2::Ident;
use quote::ToTokens;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;
use syn::visit::{self, Visit};
use syn::{Expr, Pat, PatIdent, Type};

/// What makes a value in which something can be stored through a `&`.
const CELLS: &str = "Cell Mutex OnceCell OnceLock RefCell RwLock channel sync_channel";

/// What a declaration shows of a local's type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Unknown,
    /// `&T`, where `T` may be a variable.
    SharedReference,
    /// `&mut T`.
    UniqueReference,
    /// A `Box` or a raw pointer.
    Pointer,
    /// An `Rc` or an `Arc`.
    Counted,
}

/// One local name.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub(super) shape: Shape,
    pub(super) mutable: bool,
    /// Whether it was declared outside the closure that now names it.
    pub(super) captured: bool,
    /// Whether it seems that something can be stored in it through a `&`.
    pub(super) is_cell: bool,
    /// Whether all of its type is written out.
    pub(super) is_typed: bool,
    /// A hash of its type, if that is written out.
    ty: Option<u64>,
}

impl Local {
    /// Whether this is surely no variable, so that `*` on it needs no rewriting.
    pub(super) fn is_ordinary(self) -> bool {
        !matches!(self.shape, Shape::Unknown | Shape::SharedReference)
    }

    /// Whether it, or what it points to, may be replaced.
    pub(super) fn may_change(self) -> bool {
        self.mutable || self.is_unique()
    }

    /// Whether it is a `&mut`.
    pub(super) fn is_unique(self) -> bool {
        self.shape == Shape::UniqueReference
    }

    /// Whether nothing can be changed through it but a variable or a cell.
    pub(super) fn is_shared(self) -> bool {
        matches!(self.shape, Shape::SharedReference | Shape::Counted)
    }

    /// Whether what it holds or points to is likely to be mutable.
    pub(super) fn is_writable(self) -> bool {
        match self.shape {
            Shape::UniqueReference => true,
            Shape::SharedReference | Shape::Counted => false,
            Shape::Unknown | Shape::Pointer => self.mutable,
        }
    }
}

/// The locals that are visible at one point of the body, innermost last.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    locals: Vec<(Rc<str>, Local)>,
    /// Whether any other name must be declared outside the transaction.
    sees_all_locals: bool,
}

impl Scope {
    /// The scope at the start of `atomically!`.
    pub(crate) fn of_block() -> Self {
        Self { sees_all_locals: true, ..Self::default() }
    }

    /// Whether `name` surely belongs to the code around `atomically!`.
    pub(super) fn is_outside(&self, name: &Ident) -> bool {
        self.sees_all_locals && self.get(name).is_none()
    }

    /// Allows for names that a macro call may have declared.
    pub(super) fn declare_unseen(&mut self) {
        self.sees_all_locals = false;
    }

    pub(super) fn get(&self, name: &Ident) -> Option<Local> {
        self.position(name).map(|index| self.locals[index].1)
    }

    pub(super) fn count(&self) -> usize {
        self.locals.len()
    }

    /// How many locals were declared before `name`.
    pub(super) fn position(&self, name: &Ident) -> Option<usize> {
        let name = name.to_string();
        self.locals.iter().rposition(|(known, _)| **known == *name)
    }

    /// A text that is the same for two operands only if they name the same place. It has the text of
    /// each place on the way in it.
    pub(super) fn base(&self, operand: &Expr) -> Option<String> {
        Some(match bare(operand) {
            Expr::Path(path) => {
                let declared = |name| self.position(name);
                format!(
                    "<{} {:?}>",
                    path.to_token_stream(),
                    path.path.get_ident().and_then(declared)
                )
            }
            Expr::Field(field) => {
                format!("{}.{};", self.base(&field.base)?, field.member.to_token_stream())
            }
            Expr::Index(index) => {
                format!("{}[{}]", self.base(&index.expr)?, self.constant(&index.index)?)
            }
            other => format!("(*{})", self.base(super::syntax::operand(other)?)?),
        })
    }

    /// The same for an index that cannot change.
    fn constant(&self, index: &Expr) -> Option<String> {
        match bare(index) {
            Expr::Lit(literal) => Some(literal.to_token_stream().to_string()),
            Expr::Path(path) => {
                let local = path.path.get_ident().and_then(|name| self.get(name));
                self.base(index).filter(|_| !local.is_some_and(|local| local.mutable))
            }
            _ => None,
        }
    }

    /// Whether two operands look as if they could be handles to one variable.
    pub(super) fn may_be_alike(&self, one: &Expr, other: &Expr) -> bool {
        let ty = |operand| self.get(super::syntax::name(operand)?)?.ty;
        match (bare(one), bare(other)) {
            (Expr::Field(one), Expr::Field(other)) => one.member == other.member,
            _ => ty(one).zip(ty(other)).is_none_or(|(one, other)| one == other),
        }
    }

    /// This scope as a closure written in it sees it.
    pub(super) fn captured(&self) -> Self {
        let mut scope = self.clone();
        scope.locals.iter_mut().for_each(|(_, local)| local.captured = true);
        scope
    }

    /// Adds the names that `pattern` binds when matched against `value`.
    pub(crate) fn declare(&mut self, pattern: &Pat, value: Option<&Expr>) {
        let first = self.locals.len();
        match (pattern, value.map(bare)) {
            (Pat::Ident(name @ PatIdent { by_ref: None, subpat: None, .. }), Some(value)) => {
                self.push(&name.ident, name.mutability.is_some(), shape_of_value(value));
            }
            (Pat::Type(typed), _) => match &*typed.pat {
                Pat::Ident(name @ PatIdent { by_ref: None, subpat: None, .. }) => {
                    self.declare_typed(&name.ident, name.mutability.is_some(), &typed.ty);
                }
                other => self.visit_pat(other),
            },
            _ => self.visit_pat(pattern),
        }
        let is_cell = matches!(value, Some(Expr::Call(call)) if matches!(&*call.func, Expr::Path(maker)
            if maker.path.segments.iter().any(|segment| is_among(CELLS, &segment.ident))));
        self.locals[first..].iter_mut().for_each(|(_, local)| local.is_cell = is_cell);
    }

    /// Adds a name whose type is written out.
    pub(crate) fn declare_typed(&mut self, name: &Ident, mutable: bool, ty: &Type) {
        self.push(name, mutable, shape_of_type(ty));
        let text = ty.to_token_stream().to_string();
        let value = text.split_once('<').map(|(_, parameters)| parameters);
        let hash = |text| BuildHasherDefault::<DefaultHasher>::default().hash_one(text);
        self.locals.last_mut().into_iter().for_each(|(_, local)| {
            (local.ty, local.is_typed) =
                (value.map(hash), text.split(' ').all(|token| token != "_"));
        });
    }

    fn push(&mut self, name: &Ident, mutable: bool, shape: Shape) {
        let local =
            Local { shape, mutable, captured: false, is_cell: false, is_typed: false, ty: None };
        self.locals.push((name.to_string().into(), local));
    }
}

impl Visit<'_> for Scope {
    fn visit_pat_ident(&mut self, name: &PatIdent) {
        match (name.by_ref, name.mutability) {
            (Some(_), Some(_)) => self.push(&name.ident, false, Shape::UniqueReference),
            (Some(_), None) => self.push(&name.ident, false, Shape::SharedReference),
            (None, mutability) => self.push(&name.ident, mutability.is_some(), Shape::Unknown),
        }
        visit::visit_pat_ident(self, name);
    }
}

fn shape_of_type(ty: &Type) -> Shape {
    match bare_type(ty) {
        Type::Reference(reference) if reference.mutability.is_some() => Shape::UniqueReference,
        Type::Reference(_) => Shape::SharedReference,
        Type::Ptr(_) => Shape::Pointer,
        Type::Path(ty) => ty.path.segments.last().map_or(Shape::Unknown, |s| named(&s.ident)),
        _ => Shape::Unknown,
    }
}

pub(super) fn shape_of_value(value: &Expr) -> Shape {
    match bare(value) {
        Expr::Reference(reference) if reference.mutability.is_some() => Shape::UniqueReference,
        Expr::Reference(_) => Shape::SharedReference,
        Expr::RawAddr(_) => Shape::Pointer,
        Expr::Cast(cast) => shape_of_type(&cast.ty),
        Expr::Call(call) => {
            let Expr::Path(function) = bare(&call.func) else { return Shape::Unknown };
            let mut names = function.path.segments.iter().rev().map(|segment| &segment.ident);
            match (names.next(), names.next()) {
                (Some(function), Some(ty)) if function == "new" => named(ty),
                _ => Shape::Unknown,
            }
        }
        _ => Shape::Unknown,
    }
}

fn named(ty: &Ident) -> Shape {
    match ty.to_string().as_str() {
        "Box" => Shape::Pointer,
        "Rc" | "Arc" => Shape::Counted,
        _ => Shape::Unknown,
    }
}
