//! The free stretches of a receive area, ordered by size.
//!
//! When several stretches have exactly the size asked for, the kernel takes the first that it meets
//! on the way down its red-black tree. Which one that is depends on the tree's shape, and decides
//! the addresses that clients see. So this is a textbook red-black tree, and not a `BTreeMap`.

use slab::Slab;

/// A stretch's place in the tree, valid until it is removed.
pub(super) type Link = usize;

/// The black leaf that stands for every missing child, and for the root's parent.
const NIL: Link = 0;
const LEFT: usize = 0;
const RIGHT: usize = 1;

#[derive(Clone, Copy, Default)]
struct Vertex {
    size: usize,
    offset: usize,
    red: bool,
    parent: Link,
    children: [Link; 2],
}

pub(super) struct FreeTree {
    vertices: Slab<Vertex>,
    root: Link,
}

impl FreeTree {
    pub fn new() -> Self {
        let mut vertices = Slab::new();
        let root = vertices.insert(Vertex::default());
        Self { vertices, root }
    }

    /// The offset of the smallest stretch of at least `size` bytes.
    pub fn best_fit(&self, size: usize) -> Option<usize> {
        let (mut at, mut best) = (self.root, None);
        while at != NIL {
            let vertex = &self.vertices[at];
            if vertex.size >= size {
                best = Some(vertex.offset);
            }
            if vertex.size == size {
                break;
            }
            at = vertex.children[usize::from(vertex.size < size)];
        }
        best
    }

    /// The size of the largest stretch.
    pub fn largest(&self) -> usize {
        self.vertices[self.outermost(self.root, RIGHT)].size
    }

    /// Takes `size` bytes from the start of a best-fitting stretch; returns the link of the rest.
    pub fn take(&mut self, link: Link, size: usize) -> Option<Link> {
        let whole = self.vertices[link];
        // The rest goes in while the taken part is still there, under its new size.
        self.vertices[link].size = size;
        let rest = (whole.size > size).then(|| self.insert(whole.offset + size, whole.size - size));
        self.remove(link);
        rest
    }

    pub fn insert(&mut self, offset: usize, size: usize) -> Link {
        let (mut parent, mut side, mut at) = (NIL, LEFT, self.root);
        while at != NIL {
            (parent, side) = (at, usize::from(size >= self.vertices[at].size));
            at = self.child(parent, side);
        }
        let link = self.vertices.insert(Vertex { size, offset, red: true, ..Vertex::default() });
        self.attach(parent, side, link);
        self.balance_after_insert(link);
        link
    }

    pub fn remove(&mut self, link: Link) {
        let Vertex { children: [left, right], red, .. } = self.vertices[link];
        let (filler, lost_red);
        if left == NIL || right == NIL {
            (filler, lost_red) = (if left == NIL { right } else { left }, red);
            self.substitute(link, filler);
        } else {
            let successor = self.outermost(right, LEFT);
            (filler, lost_red) = (self.child(successor, RIGHT), self.is_red(successor));
            if successor == right {
                self.vertices[filler].parent = successor;
            } else {
                self.substitute(successor, filler);
                self.attach(successor, RIGHT, right);
            }
            self.substitute(link, successor);
            self.attach(successor, LEFT, left);
            self.vertices[successor].red = red;
        }
        self.vertices.remove(link);
        if !lost_red {
            self.balance_after_remove(filler);
        }
    }

    fn balance_after_insert(&mut self, mut at: Link) {
        while self.is_red(self.parent(at)) {
            let mut parent = self.parent(at);
            let (grandparent, side) = (self.parent(parent), self.side(parent));
            let uncle = self.child(grandparent, 1 - side);
            self.vertices[grandparent].red = true;
            if self.is_red(uncle) {
                self.vertices[parent].red = false;
                self.vertices[uncle].red = false;
                at = grandparent;
            } else {
                if self.side(at) != side {
                    self.rotate(parent, side);
                    parent = at;
                }
                self.vertices[parent].red = false;
                self.rotate(grandparent, 1 - side);
                break;
            }
        }
        self.vertices[self.root].red = false;
    }

    /// Paths through `at` are one black vertex short.
    fn balance_after_remove(&mut self, mut at: Link) {
        while at != self.root && !self.is_red(at) {
            let (parent, near) = (self.parent(at), self.side(at));
            let far = 1 - near;
            if self.is_red(self.child(parent, far)) {
                self.rotate_and_swap_colors(parent, near);
            }
            let sibling = self.child(parent, far);
            if !self.is_red(self.child(sibling, far)) {
                if !self.is_red(self.child(sibling, near)) {
                    self.vertices[sibling].red = true;
                    at = parent;
                    continue;
                }
                self.rotate_and_swap_colors(sibling, far);
            }
            let far_nephew = self.child(self.child(parent, far), far);
            self.vertices[far_nephew].red = false;
            self.rotate_and_swap_colors(parent, near);
            at = self.root;
        }
        self.vertices[at].red = false;
    }

    /// Moves `top` down to `side`, and returns the child that takes its place.
    fn rotate(&mut self, top: Link, side: usize) -> Link {
        let riser = self.child(top, 1 - side);
        self.attach(top, 1 - side, self.child(riser, side));
        self.substitute(top, riser);
        self.attach(riser, side, top);
        riser
    }

    fn rotate_and_swap_colors(&mut self, top: Link, side: usize) {
        let riser = self.rotate(top, side);
        (self.vertices[top].red, self.vertices[riser].red) = (self.is_red(riser), self.is_red(top));
    }

    fn substitute(&mut self, old: Link, new: Link) {
        self.attach(self.parent(old), self.side(old), new);
    }

    fn attach(&mut self, parent: Link, side: usize, child: Link) {
        match parent {
            NIL => self.root = child,
            _ => self.vertices[parent].children[side] = child,
        }
        self.vertices[child].parent = parent;
    }

    fn outermost(&self, mut at: Link, side: usize) -> Link {
        while self.child(at, side) != NIL {
            at = self.child(at, side);
        }
        at
    }

    fn side(&self, at: Link) -> usize {
        usize::from(self.child(self.parent(at), LEFT) != at)
    }

    fn parent(&self, at: Link) -> Link {
        self.vertices[at].parent
    }

    fn child(&self, at: Link, side: usize) -> Link {
        self.vertices[at].children[side]
    }

    fn is_red(&self, at: Link) -> bool {
        self.vertices[at].red
    }
}

#[cfg(test)]
impl FreeTree {
    pub fn check_balance(&self) {
        assert!(!self.is_red(self.root) && !self.is_red(NIL));
        self.black_height(self.root);
    }

    fn black_height(&self, at: Link) -> usize {
        if at == NIL {
            return 0;
        }
        assert!(!self.is_red(at) || !self.is_red(self.parent(at)));
        let [left, right] = self.vertices[at].children.map(|child| self.black_height(child));
        assert_eq!(left, right);
        left + usize::from(!self.is_red(at))
    }
}
