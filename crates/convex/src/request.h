// What Rust asks of the simplex method, and what it hears back. That side is simplex/direct.rs.

#pragma once

#include <cstdint>

enum Place : uint8_t { kLower, kBasic, kUpper };
enum Outcome : int32_t { kOptimal, kInfeasible, kUnbounded, kCutoff, kLimit, kFailed };

// Arrays over "variables" list the columns, then the rows.
struct Request {
  const double *cost, *lower, *upper;
  uint8_t* place;
  float* weight;
  double *value, *dual;
  double cutoff, tolerance;
  bool (*should_stop)(const void*);
  const void* deadline;
  int32_t iterations;
  bool new_basis, is_warm, primal;
};
