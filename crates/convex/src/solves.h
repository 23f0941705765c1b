// The three solves of a pivot, with the LU factors and Forrest-Tomlin updates that HiGHS keeps. Most of a node's basis
// is slacks, and HiGHS's own solves branch on every row of it, three times each. These pass over the slacks, take the
// two forward solves together, and list the nonzeros without a branch.

#pragma once

#include <cmath>
#include <vector>

#include "simplex/HSimplexNla.h"

// HFactor's arrays are private, but an explicit instantiation may name them.
struct FactorArrays {
  HFactor HSimplexNla::* factor;
  std::vector<HighsInt> HFactor::*l_row, HFactor::*l_start, HFactor::*l_index, HFactor::*lr_start, HFactor::*lr_index,
      HFactor::*u_row, HFactor::*u_position, HFactor::*u_start, HFactor::*u_end, HFactor::*u_index, HFactor::*ur_start,
      HFactor::*ur_end, HFactor::*ur_index, HFactor::*eta_row, HFactor::*eta_start, HFactor::*eta_index;
  std::vector<double> HFactor::*l_value, HFactor::*lr_value, HFactor::*u_pivot, HFactor::*u_value, HFactor::*ur_value,
      HFactor::*eta_value;
};
constexpr FactorArrays factor_arrays();
template <auto... members>
struct NamesFactorArrays {
  friend constexpr FactorArrays factor_arrays() { return {members...}; }
};
template struct NamesFactorArrays<&HSimplexNla::factor_, &HFactor::l_pivot_index, &HFactor::l_start, &HFactor::l_index,
                                  &HFactor::lr_start, &HFactor::lr_index, &HFactor::u_pivot_index,
                                  &HFactor::u_pivot_lookup, &HFactor::u_start, &HFactor::u_last_p, &HFactor::u_index,
                                  &HFactor::ur_start, &HFactor::ur_lastp, &HFactor::ur_index, &HFactor::pf_pivot_index,
                                  &HFactor::pf_start, &HFactor::pf_index, &HFactor::l_value, &HFactor::lr_value,
                                  &HFactor::u_pivot_value, &HFactor::u_value, &HFactor::ur_value, &HFactor::pf_value>;

class Solves {
 public:
  explicit Solves(const HSimplexNla& owner) : factor_(owner.*kAt.factor) {}

  // To be called after each factorisation.
  void survey(HighsInt rows) {
    rows_ = rows;
    list_nonempty(factor_.*kAt.l_start, l_columns_);
    list_nonempty(factor_.*kAt.lr_start, l_rows_);
    const auto &start = factor_.*kAt.u_start, &end = factor_.*kAt.u_end;
    for (slacks_ = 0; slacks_ < rows && start[slacks_] == end[slacks_] && (factor_.*kAt.u_pivot)[slacks_] == 1;)
      slacks_++;
    pairs_.resize(rows);
  }

  // Makes `row` that row of the basis inverse. Its packed part is what the next update needs.
  void invert_row(HighsInt position, HVector& row) const {
    const Lines ur = lines(kAt.ur_start, kAt.ur_index, kAt.ur_value, kAt.ur_end);
    const Lines etas = lines(kAt.eta_start, kAt.eta_index, kAt.eta_value),
                lr = lines(kAt.lr_start, kAt.lr_index, kAt.lr_value);
    const HighsInt *u_row = data(kAt.u_row), *eta_row = data(kAt.eta_row), *l_row = data(kAt.l_row);
    const double* pivot = data(kAt.u_pivot);
    double* x = row.array.data();
    std::fill_n(x, rows_, 0.0);
    x[position] = 1;
    HighsInt packed = 0;
    for (HighsInt at = data(kAt.u_position)[position], end = size(kAt.u_row); at < end;
         at = std::max(at + 1, slacks_)) {
      if (u_row[at] < 0 || std::abs(x[u_row[at]]) <= kHighsTiny) continue;
      const double value = x[u_row[at]] /= pivot[at];
      row.packIndex[packed] = u_row[at], row.packValue[packed++] = value;
      ur.subtract(at, value, x);
    }
    row.packCount = packed, row.packFlag = false;
    for (HighsInt at = size(kAt.eta_row) - 1; at >= 0; at--)
      if (std::abs(x[eta_row[at]]) > kHighsTiny) etas.subtract(at, x[eta_row[at]], x);
    for (auto at = l_rows_.rbegin(); at != l_rows_.rend(); at++)
      if (std::abs(x[l_row[*at]]) > kHighsTiny) lr.subtract(*at, x[l_row[*at]], x);
    list_nonzeros(row, [x](HighsInt at) { return x[at]; });
  }

  // Multiplies `column` by the inverse in place, packed for the next update, and `other` into `product`, without a
  // list.
  void solve_both(HVector& column, const HVector& other, HVector& product) {
    const Lines l = lines(kAt.l_start, kAt.l_index, kAt.l_value),
                etas = lines(kAt.eta_start, kAt.eta_index, kAt.eta_value);
    const Lines u = lines(kAt.u_start, kAt.u_index, kAt.u_value, kAt.u_end);
    const HighsInt *u_row = data(kAt.u_row), *eta_row = data(kAt.eta_row), *l_row = data(kAt.l_row);
    const double* pivot = data(kAt.u_pivot);
    Pair* x = pairs_.data();
    for (HighsInt at = 0; at < rows_; at++) x[at] = {column.array[at], other.array[at]};
    for (const HighsInt at : l_columns_)
      if (x[l_row[at]].counts()) l.subtract(at, x[l_row[at]], x);
    for (HighsInt at = 0, end = size(kAt.eta_row); at < end; at++) {
      Pair sum = x[eta_row[at]];
      for (HighsInt entry = etas.start[at]; entry < etas.end[at]; entry++)
        sum -= x[etas.index[entry]] * etas.value[entry];
      x[eta_row[at]] = sum;
    }
    HighsInt packed = 0, *packed_rows = column.packIndex.data();
    for (HighsInt at = 0; at < rows_; at++) packed_rows[packed] = at, packed += std::abs(x[at].first) > kHighsTiny;
    for (HighsInt at = 0; at < packed; at++) column.packValue[at] = x[packed_rows[at]].first;
    column.packCount = packed, column.packFlag = false;
    for (HighsInt at = size(kAt.u_row) - 1; at >= slacks_; at--) {
      if (u_row[at] < 0 || !x[u_row[at]].counts()) continue;
      u.subtract(at, x[u_row[at]] = x[u_row[at]] * (1 / pivot[at]), x);
    }
    for (HighsInt at = 0; at < rows_; at++) product.array[at] = x[at].second;
    product.count = -1;
    list_nonzeros(column, [x](HighsInt at) { return x[at].first; });
  }

  // The entries that the updates have added to each solve.
  HighsInt growth() const {
    const bool has_updates = size(kAt.u_row) > rows_;
    return has_updates ? size(kAt.eta_index) + size(kAt.u_index) - data(kAt.u_start)[rows_] : 0;
  }

 private:
  static constexpr FactorArrays kAt = factor_arrays();

  struct alignas(16) Pair {
    double first, second;
    Pair operator*(double factor) const { return {first * factor, second * factor}; }
    void operator-=(Pair other) { first -= other.first, second -= other.second; }
    bool counts() const { return std::abs(first) + std::abs(second) > kHighsTiny; }
  };

  // The rows or the columns of a sparse matrix.
  struct Lines {
    const HighsInt *start, *end, *index;
    const double* value;
    template <typename T>
    void subtract(HighsInt line, T multiple, T* x) const {
      for (HighsInt entry = start[line], last = end[line]; entry < last; entry++)
        x[index[entry]] -= multiple * value[entry];
    }
  };

  template <typename T>
  const T* data(std::vector<T> HFactor::* array) const {
    return (factor_.*array).data();
  }
  HighsInt size(std::vector<HighsInt> HFactor::* array) const { return (factor_.*array).size(); }

  Lines lines(std::vector<HighsInt> HFactor::* start, std::vector<HighsInt> HFactor::* index,
              std::vector<double> HFactor::* value, std::vector<HighsInt> HFactor::* end = nullptr) const {
    return {data(start), end ? data(end) : data(start) + 1, data(index), data(value)};
  }

  void list_nonempty(const std::vector<HighsInt>& start, std::vector<HighsInt>& list) const {
    list.resize(rows_);
    HighsInt count = 0;
    for (HighsInt at = 0; at < rows_; at++) list[count] = at, count += start[at] < start[at + 1];
    list.resize(count);
  }

  template <typename Read>
  void list_nonzeros(HVector& vector, Read read) const {
    double* values = vector.array.data();
    HighsInt count = 0, *index = vector.index.data();
    for (HighsInt at = 0, end = rows_; at < end; at++) values[at] = std::abs(read(at)) > kHighsTiny ? read(at) : 0;
    for (HighsInt at = 0, end = rows_; at < end; at++) index[count] = at, count += std::abs(values[at]) > 0;
    vector.count = count;
  }

  const HFactor& factor_;
  HighsInt rows_ = 0;
  // U begins with this many columns of the identity.
  HighsInt slacks_ = 0;
  std::vector<HighsInt> l_columns_, l_rows_;
  std::vector<Pair> pairs_;
};
