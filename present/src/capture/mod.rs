//! PNG files of frames.
