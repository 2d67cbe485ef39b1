//! Support for tests that go through the real loader.
