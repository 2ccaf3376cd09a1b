//! What programs compiled by dlc link against.
