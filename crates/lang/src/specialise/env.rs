//! What the tree's variables stand for.
//!
//! There is one frame for each application of a function. A variable has one binder, so a frame only
//! grows, and a closure or an unevaluated size need only name its frame.

use std::rc::Rc;

use algiz_ir::{Arena, Id};
use rustc_hash::FxHashMap;

use super::instance::Instance;
use super::types::{Size, Ty};
use super::value::Val;
use crate::tree::{FunctionId, VarId};

/// A frame made later is greater.
pub(super) type Frame = Id<FrameInfo>;

pub(super) struct FrameInfo {
    parent: Option<Frame>,
    /// Whether this is in the text of a function that has a contract.
    pub has_contract: bool,
}

#[derive(Clone)]
pub(super) enum Bound<'a> {
    Val(Val<'a>),
    Type(Ty),
    /// Evaluated where it is used.
    Size(Size),
}

pub(super) struct Env<'a> {
    pub frames: Arena<FrameInfo>,
    bound: FxHashMap<(Frame, VarId), Bound<'a>>,
    /// What a function's own name means in the frame of its Core function.
    selves: FxHashMap<(Frame, FunctionId), Rc<Instance<'a>>>,
}

impl<'a> Env<'a> {
    /// The empty frame around top-level definitions.
    pub const TOP: Frame = Frame::new(0);

    pub fn new() -> Self {
        let frames = Arena::from_iter([FrameInfo { parent: None, has_contract: false }]);
        Self { frames, bound: FxHashMap::default(), selves: FxHashMap::default() }
    }

    pub fn child(&mut self, parent: Frame) -> Frame {
        let has_contract = self.frames[parent].has_contract;
        self.frames.push(FrameInfo { parent: Some(parent), has_contract })
    }

    pub fn bind(&mut self, frame: Frame, var: VarId, bound: Bound<'a>) {
        self.bound.insert((frame, var), bound);
    }

    /// What `var` stands for, and the frame that says so.
    pub fn find(&self, frame: Frame, var: VarId) -> Option<(Frame, &Bound<'a>)> {
        self.outward(frame).find_map(|frame| Some((frame, self.bound.get(&(frame, var))?)))
    }

    pub fn get(&self, frame: Frame, var: VarId) -> Option<&Bound<'a>> {
        Some(self.find(frame, var)?.1)
    }

    pub fn bind_self(&mut self, frame: Frame, function: FunctionId, instance: Rc<Instance<'a>>) {
        self.selves.insert((frame, function), instance);
    }

    pub fn find_self(&self, frame: Frame, function: FunctionId) -> Option<Rc<Instance<'a>>> {
        self.outward(frame).find_map(|frame| self.selves.get(&(frame, function))).cloned()
    }

    fn outward(&self, frame: Frame) -> impl Iterator<Item = Frame> {
        std::iter::successors(Some(frame), |&frame| self.frames[frame].parent)
    }
}
