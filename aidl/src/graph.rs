//! Cycles in a directed graph, which is a list of each node's successors.

/// Labels the nodes, alike if they reach each other: Kosaraju's algorithm, without recursion.
pub fn strong_components(edges: &[Vec<usize>]) -> Vec<Option<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    let mut is_visited = vec![false; edges.len()];
    let mut finished = Vec::new();
    for root in 0..edges.len() {
        let mut path = Vec::new();
        if !std::mem::replace(&mut is_visited[root], true) {
            path.push((root, edges[root].iter()));
        }
        while let Some((node, rest)) = path.last_mut() {
            let Some(&next) = rest.next() else {
                finished.push(*node);
                path.pop();
                continue;
            };
            reversed[next].push(*node);
            if !std::mem::replace(&mut is_visited[next], true) {
                path.push((next, edges[next].iter()));
            }
        }
    }
    let mut component = vec![None; edges.len()];
    for &root in finished.iter().rev() {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if component[node].is_none() {
                component[node] = Some(root);
                pending.extend(&reversed[node]);
            }
        }
    }
    component
}
