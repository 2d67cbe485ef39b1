//! `pNext` chains: reading them, and passing them on without what is ours.

use std::ffi::c_void;
use std::marker::PhantomData;
use std::ptr;

use ash::vk::{self, BaseOutStructure, TaggedStructure};

use crate::os;

/// Larger than any structure that extends a create, bind or submit info.
const LARGEST_STRUCTURE: usize = 1024;

type Node = *mut BaseOutStructure<'static>;

#[derive(Clone, Copy)]
pub struct Chain<'a>(Node, PhantomData<&'a ()>);

impl<'a> Chain<'a> {
    /// # Safety
    /// `next` is a valid chain for `'a`.
    pub unsafe fn new(next: *const c_void) -> Self {
        Self(next.cast_mut().cast(), PhantomData)
    }

    fn nodes(self) -> impl Iterator<Item = (Node, vk::StructureType)> {
        let first = Some(self.0).filter(|node| !node.is_null());
        let nodes = std::iter::successors(first, |node| {
            // SAFETY: every node of a valid chain begins with this header.
            Some(unsafe { (**node).p_next }).filter(|next| !next.is_null())
        });
        // SAFETY: as above.
        nodes.map(|node| (node, unsafe { (*node).s_type }))
    }

    fn locate<T: TaggedStructure>(self) -> Option<*mut T> {
        self.nodes().find(|(_, kind)| *kind == T::STRUCTURE_TYPE).map(|(node, _)| node.cast())
    }

    pub fn find<T: TaggedStructure>(self) -> Option<&'a T> {
        // SAFETY: the tag says that the node is a `T`.
        self.locate().map(|node| unsafe { &*node })
    }
}

/// A chain of structures for the driver to fill.
pub struct OutChain<'a>(Chain<'a>);

impl OutChain<'_> {
    /// # Safety
    /// `next` is a valid, writable chain that nothing else uses meanwhile.
    pub unsafe fn new(next: *mut c_void) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { Chain::new(next) })
    }

    pub fn find<T: TaggedStructure>(&mut self) -> Option<&mut T> {
        // SAFETY: the tag says that the node is a `T`, and `self` is borrowed while it is in use.
        self.0.locate().map(|node| unsafe { &mut *node })
    }

    /// Calls `body` with the chain's head, while the structures that `hides` picks are unlinked.
    pub fn without(
        &mut self,
        hides: impl Fn(vk::StructureType) -> bool,
        body: impl FnOnce(*mut c_void),
    ) {
        let nodes: Vec<_> = self.0.nodes().collect();
        let link = |shown: &dyn Fn(vk::StructureType) -> bool| {
            nodes.iter().rev().filter(|(_, kind)| shown(*kind)).fold(
                ptr::null_mut(),
                |next, (node, _)| {
                    // SAFETY: the chain is writable.
                    unsafe { (**node).p_next = next };
                    *node
                },
            )
        };
        body(link(&|kind| !hides(kind)).cast());
        link(&|_| true);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    Keep,
    Remove,
    /// Copy it, so that it can be changed; it has this many bytes.
    Edit(usize),
}

/// An input chain with some structures removed or changed. The application's chain may be in
/// read-only memory, so the nodes up to the last one touched are copied.
pub struct ChainCopy {
    copies: Vec<Box<[u64]>>,
    head: *const c_void,
}

impl ChainCopy {
    pub fn new(chain: Chain<'_>, treat: impl Fn(vk::StructureType) -> Treatment) -> Self {
        let unchanged = Self { copies: Vec::new(), head: chain.0.cast() };
        let touched =
            chain.nodes().enumerate().filter(|(_, (_, kind))| treat(*kind) != Treatment::Keep);
        let Some((last, _)) = touched.last() else { return unchanged };
        let mut copies = Vec::new();
        for (node, kind) in chain.nodes().take(last + 1) {
            match treat(kind) {
                Treatment::Remove => {}
                Treatment::Edit(size) => copies.push(copy_known(node, size)),
                Treatment::Keep => copies.push(copy_unknown(node)),
            }
        }
        let mut head = chain.nodes().nth(last + 1).map_or(ptr::null_mut(), |(node, _)| node);
        for copy in copies.iter_mut().rev() {
            let node: Node = copy.as_mut_ptr().cast();
            // SAFETY: each copy holds at least a header.
            unsafe { (*node).p_next = head };
            head = node;
        }
        Self { copies, head: head.cast() }
    }

    pub fn without<T: TaggedStructure>(chain: Chain<'_>) -> Self {
        Self::new(chain, |kind| {
            if kind == T::STRUCTURE_TYPE { Treatment::Remove } else { Treatment::Keep }
        })
    }

    pub fn head(&self) -> *const c_void {
        self.head
    }

    /// A structure that was given [`Treatment::Edit`].
    pub fn edit<T: TaggedStructure>(&mut self) -> Option<&mut T> {
        let is_it = |copy: &&mut Box<[u64]>| {
            // SAFETY: each copy holds at least a header.
            size_of_val(&***copy) >= size_of::<T>()
                && unsafe { *copy.as_ptr().cast::<vk::StructureType>() } == T::STRUCTURE_TYPE
        };
        // SAFETY: the tag and the size say that the copy is a `T`.
        self.copies.iter_mut().find(is_it).map(|copy| unsafe { &mut *copy.as_mut_ptr().cast() })
    }
}

fn copy_known(node: Node, size: usize) -> Box<[u64]> {
    let mut copy = vec![0_u64; size.div_ceil(8)].into_boxed_slice();
    // SAFETY: the node has `size` bytes, and the copy at least as many.
    unsafe { ptr::copy_nonoverlapping(node.cast::<u8>(), copy.as_mut_ptr().cast(), size) };
    copy
}

/// A structure newer than we are has a size that we cannot know. So the kernel is asked for more
/// than any has, and stops harmlessly at a page that cannot be read.
fn copy_unknown(node: Node) -> Box<[u64]> {
    let mut bytes = [0; LARGEST_STRUCTURE];
    assert!(
        os::read_own_memory(node.cast(), &mut bytes),
        "softswap cannot copy a pNext chain: allow process_vm_readv, or mount /proc"
    );
    bytes.as_chunks().0.iter().map(|word| u64::from_ne_bytes(*word)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_drops_one_structure_and_leaves_the_original_alone() {
        let mut last = vk::PhysicalDeviceMultiviewFeatures::default().multiview(true);
        let mut ours = vk::PhysicalDevicePresentIdFeaturesKHR {
            p_next: (&raw mut last).cast(),
            ..Default::default()
        };
        let first = vk::PhysicalDeviceVulkan12Features {
            p_next: (&raw mut ours).cast(),
            subgroup_broadcast_dynamic_id: vk::TRUE,
            ..Default::default()
        };
        // SAFETY: the three structures above.
        let original = unsafe { Chain::new((&raw const first).cast()) };
        let copy = ChainCopy::without::<vk::PhysicalDevicePresentIdFeaturesKHR>(original);
        // SAFETY: `copy` and `last` are alive.
        let copied = unsafe { Chain::new(copy.head()) };
        assert_eq!((original.nodes().count(), copied.nodes().count()), (3, 2));
        assert_eq!(
            copied
                .find::<vk::PhysicalDeviceVulkan12Features>()
                .unwrap()
                .subgroup_broadcast_dynamic_id,
            1
        );
        assert_eq!(copied.find::<vk::PhysicalDeviceMultiviewFeatures>().unwrap().multiview, 1);
    }
}
