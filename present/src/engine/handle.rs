//! The engine's life in a process: shared by its instances, and settled when it exits.

use std::ops::Deref;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;

use super::session::Session;
use super::{Engine, StartError, last_frame};
use crate::settings::Settings;
use crate::trace::TraceWriter;

/// Each engine with the process that made it: a forked child has none of its threads.
static ENGINES: Mutex<Vec<(u32, Weak<Engine>)>> = Mutex::new(Vec::new());

const LOCK_PATIENCE: Duration = Duration::from_secs(2);

/// An instance's share in the engine. The session ends with the last one.
pub struct EngineHandle(Arc<Engine>);

impl EngineHandle {
    /// Joins the engine that this process runs with these settings, or starts one.
    pub fn open(settings: Settings, renderer: &str) -> Result<Self, StartError> {
        crate::os::at_exit(settle_at_exit, stop_other_writers);
        let mut engines = ENGINES.lock();
        let fits =
            |engine: &Arc<Engine>| *engine.settings() == settings && !engine.session.has_ended();
        if let Some(engine) = live(&engines).find(fits) {
            return Ok(Self(engine));
        }
        let engine = Arc::new(Engine::new(Session::start(settings, renderer)?));
        engines.retain(|(_, engine)| engine.strong_count() > 0);
        engines.push((std::process::id(), Arc::downgrade(&engine)));
        Ok(Self(engine))
    }
}

impl Deref for EngineHandle {
    type Target = Arc<Engine>;

    fn deref(&self) -> &Arc<Engine> {
        &self.0
    }
}

fn live(engines: &[(u32, Weak<Engine>)]) -> impl Iterator<Item = Arc<Engine>> {
    let own = engines.iter().filter(|(process, _)| *process == std::process::id());
    own.filter_map(|(_, engine)| engine.upgrade())
}

/// Many applications exit without destroying anything. Nothing is torn down here, since other
/// threads and later exit handlers may still present.
fn settle_at_exit() {
    for_each_at_exit(|engine| {
        if can_settle(engine) {
            if !crate::os::other_threads_are_gone() {
                last_frame::write_out(&mut engine.lock());
            }
            engine.session.end();
        }
    });
}

fn stop_other_writers() {
    TraceWriter::write_from_this_thread_only();
    // Waits out the writes that have already begun.
    for_each_at_exit(|engine| {
        let Some(trace) = &engine.session.trace else { return };
        trace.is_free_within(LOCK_PATIENCE);
    });
}

/// A signal handler may have called exit while this very thread held a lock.
fn can_settle(engine: &Engine) -> bool {
    let is_free = engine.state.try_lock_for(LOCK_PATIENCE).is_some();
    is_free && engine.session.trace.as_ref().is_none_or(|trace| trace.is_free_within(LOCK_PATIENCE))
}

fn for_each_at_exit(step: fn(&Arc<Engine>)) {
    // After a fork, the lock may belong to a thread that this process does not have.
    if let Some(engines) = ENGINES.try_lock_for(Duration::from_millis(100)) {
        live(&engines).for_each(|engine| step(&engine));
    }
}
