//! Finds the least height of a proof for some rows, and for what those proofs rest on.
//!
//! The graph of derivations is explored outwards from the rows, a level at a time. Once level `n`
//! is done, every proof of height `n` or less lies within it, so a proof of height `n + 1` cannot
//! be beaten. Heights come from Knuth's generalisation of Dijkstra's algorithm. Nothing recurses.
//!
//! In a dense analysis that graph soon holds most of the run's derivations. So a search that has used
//! up its budget takes the heights from a [climb](super::climb), if that can give them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::climb::Heights;
use super::derive::{Claim, Kind};
use super::model::Model;
use super::solve::Solver;
use crate::system::shake_seed;

/// The height of a row that has no proof in the finished model. It is so great that a proof with
/// such a gap is used only where there is no other.
pub const GAP: u64 = 1 << 48;

/// A search may take this many derivations, and one more for each so many rows of the run.
const DERIVATIONS: (u64, u64) = (1 << 15, 128);
/// Its joins may do this much work, and so much more for each row of the run.
const WORK: (u64, u64) = (1 << 24, 2);

/// What a search may spend. Derivations take memory, and joins take time even where they find none.
#[derive(Clone, Copy)]
struct Budget {
    derivations: usize,
    work: u64,
}

impl Budget {
    const UNLIMITED: Self = Self { derivations: usize::MAX, work: u64::MAX };

    fn of(model: &Model<'_>) -> Self {
        if let Some(work) = shake_seed() {
            return Self { work, ..Self::UNLIMITED };
        }
        let (database, reading) = (model.database, model.database.turns.read());
        let kept = model.program.relations.iter().filter(|(_, relation)| relation.kept);
        let rows: u64 =
            kept.map(|(id, _)| database.relations[id].primary().view(&reading).rows()).sum();
        let derivations = (DERIVATIONS.0 + rows / DERIVATIONS.1) as usize;
        Self { derivations, work: WORK.0 + rows * WORK.1 }
    }
}

#[derive(Clone, Copy)]
pub struct Grade {
    pub height: u64,
    /// Claims that got their heights earlier have lower ranks.
    pub rank: usize,
    /// The row is taken on trust.
    pub is_gap: bool,
}

struct Node {
    claim: Claim,
    is_explored: bool,
    is_derivable: bool,
    /// The edges that have this node as a premise, once for each time that they do.
    uses: Vec<u32>,
}

/// A derivation. Premises that were given are left out, since their height is zero.
struct Edge {
    conclusion: u32,
    premises: u32,
}

pub struct Search<'a> {
    model: &'a Model<'a>,
    nodes: Vec<Node>,
    numbers: HashTable<u32>,
    edges: Vec<Edge>,
    grades: Vec<Option<Grade>>,
    /// The most edges that it may have.
    budget: usize,
    /// Once there are these, they stand for all the above.
    climbed: Option<Arc<Heights>>,
}

/// The state of one run of Knuth's algorithm.
#[derive(Default)]
struct Grading {
    /// For each edge, how many premises have no height yet.
    missing: Vec<u32>,
    /// A height, the order of arrival, and the node that can have that height.
    offers: BinaryHeap<Reverse<(u64, usize, u32)>>,
    clock: usize,
}

impl<'a> Search<'a> {
    /// The rows must be in the model.
    pub fn new(model: &'a Model<'a>, rows: &[Claim]) -> Self {
        let rows = &Vec::from_iter(rows.iter().filter(|row| model.giver(row).is_none()).cloned());
        let heights = &model.study.heights;
        let climbed =
            || Self { climbed: Some(Arc::clone(&heights.borrow())), ..Self::empty(model, 0) };
        if rows.iter().all(|row| heights.borrow().of(model.database, row).is_some()) {
            return climbed();
        }
        let climb = || {
            // The climb needs their memory, and the solver may remember joins that were cut short.
            heights.take();
            model.study.solver.replace(Solver::new(model.database));
            heights.replace(Arc::new(Heights::up_to(model, rows)?));
            Some(climbed())
        };
        let within = |Budget { derivations, work }| {
            model.study.solver.borrow().meter.allow(work);
            let search = Self::within(model, rows, derivations);
            model.study.solver.borrow().meter.allow(u64::MAX);
            search
        };
        within(Budget::of(model))
            .or_else(climb)
            .or_else(|| within(Budget::UNLIMITED))
            .expect("that has no limit")
    }

    fn empty(model: &'a Model<'a>, budget: usize) -> Self {
        let (nodes, numbers, edges, grades, climbed) = Default::default();
        Self { model, nodes, numbers, edges, grades, budget, climbed }
    }

    /// `None` if it would take more derivations than `budget`, or the solver runs out of credit.
    fn within(model: &'a Model<'a>, rows: &[Claim], budget: usize) -> Option<Self> {
        let mut search = Self::empty(model, budget);
        let roots: Vec<u32> = rows.iter().filter_map(|row| search.node(row.clone())).collect();
        let (mut frontier, mut graded_edges) = (roots.clone(), 0);
        for level in 0.. {
            frontier = search.explore(frontier)?;
            if frontier.is_empty() {
                let grading = search.grade_all();
                search.fill_gaps(grading, &roots);
                break;
            }
            // Grading after every level of a long, thin proof would take quadratic time.
            if search.edges.len() > graded_edges + graded_edges / 4 {
                graded_edges = search.edges.len();
                search.grade_all();
            }
            let is_final = |&root: &u32| {
                let grade = search.grades.get(root as usize).copied().flatten();
                grade.is_some_and(|grade| grade.height <= level + 1)
            };
            if roots.iter().all(is_final) {
                // What was found since the last grading may give the premises lower proofs.
                search.grade_all();
                break;
            }
        }
        Some(search)
    }

    /// `None` if the search has no proof of the claim.
    pub fn grade(&self, claim: &Claim) -> Option<Grade> {
        if self.model.giver(claim).is_some() {
            return Some(Grade { height: 0, rank: 0, is_gap: false });
        }
        match &self.climbed {
            Some(heights) => Some(Grade {
                height: heights.of(self.model.database, claim)?,
                rank: 0,
                is_gap: false,
            }),
            None => self.grades[self.find(claim)? as usize],
        }
    }

    fn find(&self, claim: &Claim) -> Option<u32> {
        let is_it = |&number: &u32| self.nodes[number as usize].claim == *claim;
        self.numbers.find(FxBuildHasher.hash_one(claim), is_it).copied()
    }

    /// A claim that was given needs no node.
    fn node(&mut self, claim: Claim) -> Option<u32> {
        if let Some(number) = self.find(&claim) {
            return Some(number);
        }
        if self.model.giver(&claim).is_some() {
            return None;
        }
        let (number, hash) = (narrow(self.nodes.len()), FxBuildHasher.hash_one(&claim));
        self.nodes.push(Node { claim, is_explored: false, is_derivable: false, uses: Vec::new() });
        let rehash = |&number: &u32| FxBuildHasher.hash_one(&self.nodes[number as usize].claim);
        self.numbers.insert_unique(hash, number, rehash);
        Some(number)
    }

    /// Adds the derivations of one level, and returns the next.
    fn explore(&mut self, mut level: Vec<u32>) -> Option<Vec<u32>> {
        let (model, mut next) = (self.model, Vec::new());
        while let Some(conclusion) = level.pop() {
            let node = &mut self.nodes[conclusion as usize];
            if std::mem::replace(&mut node.is_explored, true) {
                continue;
            }
            let claim = node.claim.clone();
            let found = if model.is_shown(&claim) { &mut next } else { &mut level };
            let _ = model.derivations(&claim, &mut |_, premises| {
                let mut edge = Edge { conclusion, premises: 0 };
                for premise in premises {
                    let Some(number) = self.node(premise) else { continue };
                    let node = &mut self.nodes[number as usize];
                    found.extend((!node.is_explored).then_some(number));
                    node.uses.push(narrow(self.edges.len()));
                    edge.premises += 1;
                }
                let is_unbeatable = edge.premises == 0;
                self.nodes[conclusion as usize].is_derivable = true;
                self.edges.push(edge);
                if is_unbeatable || self.edges.len() > self.budget {
                    Break(())
                } else {
                    Continue(())
                }
            });
            if self.edges.len() > self.budget || !model.study.solver.borrow().meter.has_credit() {
                return None;
            }
        }
        next.retain(|&number| !self.nodes[number as usize].is_explored);
        Some(next)
    }

    fn grade_all(&mut self) -> Grading {
        self.grades = vec![None; self.nodes.len()];
        let missing = self.edges.iter().map(|edge| edge.premises).collect();
        let mut grading = Grading { missing, ..Grading::default() };
        for edge in self.edges.iter().filter(|edge| edge.premises == 0) {
            self.offer(&mut grading, edge.conclusion, 0);
        }
        self.spread(&mut grading);
        grading
    }

    /// Notes a derivation whose highest premise has the height `below`.
    fn offer(&self, grading: &mut Grading, node: u32, below: u64) {
        if self.grades[node as usize].is_none() {
            let height = below + u64::from(self.model.is_shown(&self.nodes[node as usize].claim));
            grading.clock += 1;
            grading.offers.push(Reverse((height, grading.clock, node)));
        }
    }

    fn spread(&mut self, grading: &mut Grading) {
        while let Some(Reverse((height, _, node))) = grading.offers.pop() {
            self.settle(grading, node as usize, height, false);
        }
    }

    fn settle(&mut self, grading: &mut Grading, node: usize, height: u64, is_gap: bool) {
        if self.grades[node].is_some() {
            return;
        }
        grading.clock += 1;
        self.grades[node] = Some(Grade { height, rank: grading.clock, is_gap });
        for &edge in &self.nodes[node].uses {
            grading.missing[edge as usize] -= 1;
            if grading.missing[edge as usize] == 0 {
                self.offer(grading, self.edges[edge as usize].conclusion, height);
            }
        }
    }

    /// Takes rows on trust until every root has a proof: first those with no derivation at all,
    /// and then, farthest first, those whose derivations lead only in circles.
    fn fill_gaps(&mut self, mut grading: Grading, roots: &[u32]) {
        let is_row = |&number: &usize| {
            let claim = &self.nodes[number].claim;
            claim.kind == Kind::Row && self.model.is_shown(claim)
        };
        let (circular, underivable): (Vec<usize>, Vec<usize>) = ((0..self.nodes.len()).rev())
            .filter(is_row)
            .partition(|&number| self.nodes[number].is_derivable);
        let mut unproved = roots.to_vec();
        for number in underivable.into_iter().chain(circular) {
            while unproved.pop_if(|root| self.grades[*root as usize].is_some()).is_some() {}
            if unproved.is_empty() {
                return;
            }
            // Each gap is above all that came before, so heights are still settled in order.
            let height = GAP + grading.clock as u64;
            self.settle(&mut grading, number, height, true);
            self.spread(&mut grading);
        }
    }
}

fn narrow(count: usize) -> u32 {
    u32::try_from(count).expect("memory runs out before four billion derivations are stored")
}
