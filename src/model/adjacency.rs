//! Each node's neighbours in one direction. They are all in one list, since a list for each node
//! would take most of the time that a graph needs to be built.

use super::inventory::NodeId;

pub(super) struct Adjacency {
    /// Where each node's neighbours start in `neighbours`, and then where the last node's end.
    starts: Vec<usize>,
    neighbours: Vec<NodeId>,
}

impl Adjacency {
    /// Takes pairs of a node and a neighbour of it, and keeps their order.
    pub fn new(nodes: usize, pairs: impl Iterator<Item = (NodeId, NodeId)> + Clone) -> Self {
        let mut starts = vec![0; nodes + 1];
        for (node, _) in pairs.clone() {
            starts[node + 1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }

        let mut neighbours = vec![0; starts[nodes]];
        let mut next_free = starts.clone();
        for (node, neighbour) in pairs {
            neighbours[next_free[node]] = neighbour;
            next_free[node] += 1;
        }
        Self { starts, neighbours }
    }

    pub fn node_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[self.starts[node]..self.starts[node + 1]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_keep_their_order_and_a_node_may_have_none() {
        let adjacency = Adjacency::new(4, [(2, 3), (0, 2), (2, 1)].into_iter());

        let lists: Vec<&[NodeId]> = (0..4).map(|node| adjacency.of(node)).collect();
        assert_eq!(lists, [&[2][..], &[], &[3, 1], &[]]);
    }
}
