//! Chooses how each picture reaches a window, and holds the buffers for it.

use std::sync::Arc;
use std::time::Instant;

use ash::vk;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::shm;
use x11rb::xcb_ffi::XCBConnection;

use super::canvas::Canvas;
use super::segments::{self, Segments};
use super::server::Line;
use super::window::Window;
use crate::output::Pages;
use crate::output::shared::Failure;
use crate::pixels::Picture;

#[derive(Default)]
pub(super) struct Painter {
    /// Dropped before the line that they use.
    pub buffers: Buffers,
    /// `None` until the first blit, and where blits take the application's connection.
    pub line: Option<Arc<Line>>,
    pub shm_failed: bool,
    pub warned: bool,
    /// The line's number for the last blit that went in a batch.
    pub batched: u64,
}

/// Dropping them waits for the server.
#[derive(Default)]
pub(super) struct Buffers {
    canvas: Option<Canvas>,
    pub segments: Segments,
}

pub(super) struct Blit<'a> {
    pub picture: &'a Picture<'a>,
    /// Where the server may read the picture as it is.
    pub pages: Option<&'a Arc<Pages>>,
    pub damage: &'a [vk::Rect2D],
    pub allows_shm: bool,
}

impl Painter {
    pub fn paint(
        &mut self,
        connection: &XCBConnection,
        window: &Window,
        blit: &Blit<'_>,
    ) -> Result<(), Failure> {
        let (Blit { picture, damage, .. }, Buffers { canvas, segments }) =
            (blit, &mut self.buffers);
        let target = picture.placement.target;
        let turn = self.line.as_deref().map(Line::turn);
        let shm = blit.allows_shm
            && !self.shm_failed
            && connection.extension_information(shm::X11_EXTENSION_NAME)?.is_some();
        let pages =
            blit.pages.filter(|pages| shm && segments.admit(connection, window, picture, pages));
        let is_needed = pages.is_none() || segments.leaves_some_out();
        if let Some(old) = canvas.take_if(|canvas| !is_needed || !canvas.suits(target)) {
            old.release(connection)?;
        }
        if let Some(pages) = pages {
            canvas.iter_mut().for_each(Canvas::invalidate);
            segments.send(picture, pages, damage, window.take_exposed())?;
            drop(turn);
            return segments::await_reading(connection, pages);
        }
        segments.invalidate();
        let make = if shm { Canvas::shared } else { Canvas::wire };
        let canvas = match canvas {
            Some(canvas) => canvas,
            empty => empty.insert(make(connection, window, target)?),
        };
        canvas.wait(connection)?;
        // Pixels on the wire can block the line, and a batch must know not to queue behind them.
        let _turn = turn.filter(|_| !canvas.is_shared());
        // The application's connection brings us no events, so any part may have been uncovered.
        let exposed = window.take_exposed() || self.line.is_none();
        canvas.blit(connection, window, picture, damage, exposed)?;
        Ok(connection.flush()?)
    }

    pub fn paint_in_batch(
        &mut self,
        window: &Window,
        picture: &Picture<'_>,
        damage: &[vk::Rect2D],
    ) -> Result<bool, Failure> {
        let target = picture.placement.target;
        let canvas = self.buffers.canvas.as_mut().filter(|canvas| canvas.is_ready_for(target));
        let line = self.line.as_deref().filter(|line| line.usable());
        let Some((canvas, line)) = canvas.zip(line) else { return Ok(false) };
        let Some(_turn) = line.try_turn() else { return Ok(false) };
        self.buffers.segments.invalidate();
        canvas.blit(line.connection()?, window, picture, damage, window.take_exposed())?;
        self.batched = line.count_batched();
        Ok(true)
    }

    pub fn finish_batch(&mut self, deadline: Instant) -> Result<bool, Failure> {
        let Some((canvas, line)) = self.buffers.canvas.as_mut().zip(self.line.as_deref()) else {
            return Ok(false);
        };
        let is_done = line.finish_batched(self.batched, deadline)?;
        if is_done {
            canvas.handle_answer();
        }
        Ok(is_done)
    }

    /// Waits until the server has finished with the last blit.
    pub fn wait(&mut self, connection: &XCBConnection) -> Result<(), Failure> {
        let _turn = self.line.as_deref().map(Line::turn);
        self.buffers.segments.sweep();
        self.buffers.canvas.as_mut().map_or(Ok(()), |canvas| canvas.wait(connection))
    }
}

impl Buffers {
    pub fn is_empty(&self) -> bool {
        self.canvas.is_none() && self.segments.is_empty()
    }

    /// Makes the next blit send everything.
    pub fn invalidate(&mut self) {
        self.canvas.iter_mut().for_each(Canvas::invalidate);
        self.segments.invalidate();
    }

    /// Waits for the last blit, and frees what the server holds.
    pub fn release(self, connection: &XCBConnection) -> Result<(), Failure> {
        drop(self.segments);
        self.canvas.map_or(Ok(()), |canvas| canvas.release(connection))?;
        Ok(connection.flush()?)
    }
}
