//! The paths that are looked for in a line.
//!
//! The path `a.b.c` may be written as three nested keys, as one key with dots, or as a mix. So each
//! prefix of a path is a node, with an edge to every longer one.

use std::collections::BTreeMap;

/// The index of a field among those that a query asks about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) struct FieldId(pub(in crate::logs) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct NodeId(u32);

/// A prefix of a path, as one line has written it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    node: NodeId,
    /// A bit for each segment of the prefix that ends a key.
    key_ends: u64,
}

impl Place {
    /// The line's object itself.
    pub(super) const ROOT: Self = Self {
        node: NodeId(0),
        key_ends: 0,
    };
}

#[derive(Debug, Default)]
struct Node {
    prefix: Box<[u8]>,
    /// The bit of its last segment in [`Place::key_ends`].
    bit: u64,
    /// The field whose whole path this is.
    field: Option<FieldId>,
    /// Each key that can be in an object here, and where that leads.
    edges: Vec<(Box<[u8]>, NodeId)>,
}

#[derive(Debug)]
pub(in crate::logs) struct Keys {
    nodes: Vec<Node>,
    paths: Vec<(FieldId, Box<[u8]>)>,
}

impl Keys {
    pub(in crate::logs) fn new<'a>(paths: impl IntoIterator<Item = (FieldId, &'a str)>) -> Self {
        let paths: Vec<_> = paths.into_iter().collect();
        let mut prefixes = BTreeMap::new();
        for &(field, path) in &paths {
            for (dot, _) in path.match_indices('.') {
                prefixes.entry(&path[..dot]).or_insert(None);
            }
            prefixes.insert(path, Some(field));
        }
        let edges_after = |lead: &str| {
            let edge = |(prefix, id): (&&str, u32)| {
                Some((prefix.strip_prefix(lead)?.as_bytes().into(), NodeId(id)))
            };
            prefixes.keys().zip(1..).filter_map(edge).collect()
        };
        let mut nodes = vec![Node {
            edges: edges_after(""),
            ..Node::default()
        }];
        for (prefix, &field) in &prefixes {
            nodes.push(Node {
                prefix: prefix.as_bytes().into(),
                bit: 1 << prefix.matches('.').count().min(63),
                field,
                edges: edges_after(&format!("{prefix}.")),
            });
        }
        let owned = |(field, path): (_, &str)| (field, path.as_bytes().into());
        Self {
            nodes,
            paths: paths.into_iter().map(owned).collect(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    /// Each field with its path, which in logfmt is one key.
    pub(super) fn paths(&self) -> &[(FieldId, Box<[u8]>)] {
        &self.paths
    }

    #[inline(always)]
    fn node(&self, place: Place) -> &Node {
        &self.nodes[place.node.0 as usize]
    }

    /// Where `key` leads in an object at `place`, if that is on any path.
    #[inline(always)]
    pub(super) fn step(&self, place: Place, key: &[u8]) -> Option<Place> {
        for (own, node) in &self.node(place).edges {
            if own.len() == key.len() && own.first() == key.first() && **own == *key {
                return Some(Place {
                    node: *node,
                    key_ends: place.key_ends | self.nodes[node.0 as usize].bit,
                });
            }
        }
        None
    }

    #[inline(always)]
    pub(super) fn field_at(&self, place: Place) -> Option<FieldId> {
        self.node(place).field
    }

    /// Whether `inner` is `outer`, or was written within the value of its key.
    #[inline]
    pub(super) fn is_within(&self, inner: Place, outer: Place) -> bool {
        let node = self.node(outer);
        let up_to_outer = node.bit | (node.bit - 1);
        inner.key_ends & up_to_outer == outer.key_ends
            && (self.node(inner).prefix.strip_prefix(&*node.prefix))
                .is_some_and(|rest| rest.first().is_none_or(|&next| next == b'.'))
    }

    /// Whether any path goes on after `place`.
    #[inline(always)]
    pub(super) fn goes_on(&self, place: Place) -> bool {
        !self.node(place).edges.is_empty()
    }
}
