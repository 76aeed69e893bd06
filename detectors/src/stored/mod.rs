//! The saved form of the trackers, which later releases must still load.
//!
//! [`v1`] is format 1, and never changes. [`save`] borrows a tracker as that, and [`load`] checks it and turns it into
//! today's structs. Both name every field, so a change to a tracker does not compile until they say what becomes of it.
//!
//! Format 1 has no number of its own. In postcard, a `Tracker` begins with its longest period, which is
//! never 0, and a `SeriesTracker` with a variant from 0 to 3. So a later format begins with a 0 for a
//! `Tracker`, or with variant 4 for a `SeriesTracker`, and then gives its number. Loading format 1 refuses both.

mod load;
mod save;
mod v1;
