//! What must hold between any two steps. Each count that the driver keeps is counted afresh.

use std::collections::BTreeMap;

use crate::model::area::Hold;
use crate::model::notice::Stage;
use crate::model::refs::{ByStrength, Strength};
use crate::model::table::{NodeId, TransactionId};
use crate::model::thread::{Frame, Pending, Thread};
use crate::model::work::Work;
use crate::model::{Driver, Host, ProcId};

impl<H: Host> Driver<H> {
    pub(in crate::model) fn check_invariants(&self) {
        let work = self.all_work();
        assert_eq!(work.len(), self.queues.total_len(), "work in a queue that nobody reads");
        self.check_procs(&work);
        self.check_threads();
        self.check_nodes(&work);
        self.check_notices(&work);
        self.check_transactions(&work);
    }

    /// Holds once every woken task has been resumed.
    pub(in crate::model) fn check_no_wakeup_is_lost(&self) {
        for (task, thread) in self.threads.iter() {
            if let Some(Pending::Late(..)) = thread.pending {
                assert!(thread.holds.is_late_after_command(), "a thread sleeps past its hold");
            }
            if let Some(Pending::Work(read)) = &thread.pending {
                let installing = |(_, other): (_, &Thread)| {
                    other.proc == thread.proc && matches!(other.pending, Some(Pending::Files(..)))
                };
                // A thread that is being given files passes on the proc's work when it is done.
                let takes_proc_work = read.takes_proc_work && !self.threads.iter().any(installing);
                assert!(!self.has_work(task, takes_proc_work), "a thread sleeps on its work");
            }
        }
    }

    fn all_work(&self) -> Vec<(ProcId, Work)> {
        let procs = self.procs.iter().flat_map(|(id, proc)| [(id, proc.todo), (id, proc.delayed)]);
        let threads = self.threads.iter().map(|(_, thread)| (thread.proc, thread.todo));
        let nodes = self.nodes.iter().filter_map(|(_, node)| Some((node.owner?, node.async_todo)));
        let queues = procs.chain(threads).chain(nodes);
        queues.flat_map(|(proc, queue)| self.queues.iter(queue).map(move |it| (proc, it))).collect()
    }

    fn check_procs(&self, work: &[(ProcId, Work)]) {
        for (id, proc) in self.procs.iter() {
            let incoming = || self.transactions.iter().filter(|(_, it)| it.to_proc == Some(id));
            assert_eq!(proc.outstanding_txns, incoming().count());
            assert_eq!(proc.fds_in_flight, incoming().map(|(_, it)| it.files.len()).sum::<usize>());

            let acknowledgements = work.iter().filter(|&&(reader, work)| {
                reader == id && matches!(work, Work::Complete(_) | Work::Cleared { .. })
            });
            let withdrawn = self.notices.iter().filter(|(_, it)| it.proc == id && it.withdrawn);
            assert_eq!(proc.unread, acknowledgements.count() + withdrawn.count());

            for strength in [Strength::Weak, Strength::Strong] {
                let counts = proc.handles.iter().map(|(_, reference)| reference.counts[strength]);
                assert_eq!(proc.handles.totals[strength], counts.sum::<u64>());
            }
            for (handle, reference) in proc.handles.iter() {
                assert_ne!(reference.counts, ByStrength::default());
                assert_eq!(self.nodes[reference.node].refs[&id], handle);
            }
            assert!(proc.nodes.values().all(|&node| self.nodes[node].owner == Some(id)));
            assert!(
                proc.nodes.len() <= self.limits.nodes && proc.handles.len() <= self.limits.refs
            );
            assert!(proc.fds_in_flight <= self.limits.fds_per_proc);
            assert!(proc.waiting_threads.iter().all(|&task| self.threads[task].idle));
        }
        assert_eq!(
            self.fds_in_flight,
            self.procs.iter().map(|(_, it)| it.fds_in_flight).sum::<usize>()
        );
    }

    fn check_threads(&self) {
        for (task, thread) in self.threads.iter() {
            let proc = &self.procs[thread.proc];
            assert_eq!(thread.idle, proc.waiting_threads.contains(&task));
            assert_eq!(thread.polls, proc.pollers.contains(&task));
            assert!(!thread.idle || thread.is_asleep() && self.available_for_proc_work(task));

            let holds =
                |wanted: fn(&Work) -> bool| self.queues.iter(thread.todo).filter(wanted).count();
            let return_errors = holds(|work| matches!(work, Work::ReturnError(_)));
            let reply_errors = holds(|work| matches!(work, Work::ReplyError(_)));
            assert_eq!(return_errors, usize::from(thread.return_error));
            assert_eq!(reply_errors, usize::from(thread.reply_error));
            let urgent = holds(|work| !matches!(work, Work::Node(_) | Work::Complete(_)));
            assert!(urgent == 0 || thread.process_todo);

            for &frame in &thread.transaction_stack {
                match frame {
                    Frame::Calling(id) => assert_eq!(self.transactions[id].from, Some(task)),
                    Frame::Serving(id) => assert_eq!(self.transactions[id].to_thread, Some(task)),
                }
            }
        }
    }

    fn check_nodes(&self, work: &[(ProcId, Work)]) {
        let mut held = BTreeMap::<NodeId, ByStrength<usize>>::new();
        let areas = self.procs.iter().flat_map(|(_, proc)| &proc.area);
        for (buffer, _) in areas.flat_map(|area| area.buffers()) {
            let target = buffer.target_node.map(|node| Hold::Node(node, Strength::Strong));
            for hold in buffer.holds.iter().chain(&target) {
                if let Hold::Node(node, strength) = *hold {
                    held.entry(node).or_default()[strength] += 1;
                }
            }
        }
        assert!(held.keys().all(|&node| self.nodes.contains(node)));

        for (id, node) in self.nodes.iter() {
            let holds = |strength| {
                let held_by = |&(&proc, &handle): &(&ProcId, &u32)| {
                    self.procs[proc].handles.get(handle, strength).is_some_and(|it| it.node == id)
                };
                node.refs.iter().filter(held_by).count()
            };
            assert_eq!(node.refs.len(), holds(Strength::Weak));
            assert_eq!(node.internal_strong_refs, holds(Strength::Strong));
            let queued = work.iter().filter(|(_, work)| *work == Work::Node(id)).count();
            assert_eq!(queued, usize::from(node.work.is_some()));
            assert!(node.async_transaction.is_some() || self.queues.is_empty(node.async_todo));
            assert!(node.updatable.len() <= self.queues.len(node.async_todo));

            let Some(owner) = node.owner else {
                assert!(!node.refs.is_empty(), "a dead node that nobody names");
                continue;
            };
            assert!(!node.refs.contains_key(&owner));
            let for_good = usize::from(self.manager_node(owner) == Some(id));
            for strength in [Strength::Weak, Strength::Strong] {
                let by_buffers = held.get(&id).map_or(0, |held| held[strength]);
                let expected = by_buffers + for_good + usize::from(node.pending_ref[strength]);
                assert_eq!(node.local_refs[strength], expected);
            }
        }
    }

    fn check_notices(&self, work: &[(ProcId, Work)]) {
        for (id, notice) in self.notices.iter() {
            let proc = &self.procs[notice.proc];
            let on_a_ref = proc.handles.iter().any(|(_, it)| it.notices.contains(&Some(id)));
            assert_ne!(on_a_ref, notice.withdrawn);
            let queued = work.contains(&(notice.proc, Work::Notice(id)));
            let delivered = proc.delivered.values().any(|&delivered| delivered == id);
            assert_eq!(queued, matches!(notice.stage, Stage::Queued(_)));
            assert_eq!(delivered, matches!(notice.stage, Stage::Delivered(_)));
            assert!(on_a_ref || queued || delivered);
        }
    }

    /// Each transaction is in exactly one place from which it will end.
    fn check_transactions(&self, work: &[(ProcId, Work)]) {
        let mut places = BTreeMap::<TransactionId, usize>::new();
        let mut count = |id| *places.entry(id).or_default() += 1;
        for &(proc, work) in work {
            if let Work::Transaction(id) = work {
                assert_eq!(self.transactions[id].to_proc, Some(proc));
                count(id);
            }
        }
        for (_, thread) in self.threads.iter() {
            if let Some(Pending::Files(_, id)) = thread.pending {
                count(id);
            }
        }
        for (id, transaction) in self.transactions.iter() {
            assert!(transaction.depth < self.limits.call_depth);
            if let Some(task) = transaction.to_thread {
                assert!(self.threads[task].transaction_stack.contains(&Frame::Serving(id)));
                count(id);
            }
            if let Some(task) = transaction.from {
                assert!(self.threads[task].transaction_stack.contains(&Frame::Calling(id)));
            }
            // A call whose server has left ends with the call that was made on its behalf.
            let orphan =
                transaction.from_parent.filter(|&it| self.transactions[it].to_proc.is_none());
            orphan.into_iter().for_each(&mut count);
        }
        assert_eq!(places.len(), self.transactions.len(), "a transaction that cannot end");
        assert!(places.values().all(|&count| count == 1));
    }
}
