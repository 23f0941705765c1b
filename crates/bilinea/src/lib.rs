//! A global solver for bilinear and mixed-integer bilinear programs.
