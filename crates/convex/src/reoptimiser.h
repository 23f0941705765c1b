// A short way through HiGHS's dual simplex for a warm basis. HEkk::solve computes the duals six times and the primal
// values three times, and forgets the densities that choose its solves, which outweighs the few pivots of a node.
// This drives the same pivoting steps with one start and one finish, and leaves any trouble to HEkk::solve.

#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "request.h"
#include "simplex/HEkkDual.h"
#include "solves.h"

class Reoptimiser {
 public:
  // The last three leave the basis to HEkk::solve, for its primal simplex, its dual simplex, or a new start.
  enum End { kAtOptimum, kAtRay, kAtCutoff, kAtLimit, kNeedsPrimal, kNeedsDual, kSingular };

  explicit Reoptimiser(HEkk& ekk) : ekk_(ekk), info_(ekk.info_), solves_(ekk.simplex_nla_) {}

  End run(const Request& request) {
    load(request);
    HEkkDual& dual = *dual_;
    // New coefficients leave a warm basis slightly dual infeasible, which shifted costs mend without a first phase.
    dual.force_phase2 = true;
    if (const auto trouble = rebuild()) return *trouble;
    HighsInt next_look = 0, looks = 0, rebuilds = 0;
    double largest_step = 0;
    for (;;) {
      const HighsInt pivots = ekk_.iteration_count_;
      if (info_.updated_dual_objective_value > request.cutoff && pivots >= next_look) {
        if (price(request) > request.cutoff) return finish(kAtCutoff);
        next_look = pivots + ++looks;
      }
      if (pivots >= request.iterations || (pivots % 16 == 2 && request.should_stop(request.deadline))) {
        price(request);
        return finish(kAtLimit);
      }
      // Only HEkk::solve notices cycles.
      if (pivots >= 200 + rows_ || rebuilds > 20) return kNeedsDual;
      pivot();
      if (ekk_.iteration_count_ > pivots) 
        largest_step = std::max({largest_step, std::abs(dual.theta_primal), std::abs(dual.delta_primal)});
      switch (dual.rebuild_reason) {
        case kRebuildReasonNo: continue;
        case kRebuildReasonPossiblyDualUnbounded:
          // With candidates left, it is the updated duals that have drifted.
          if (dual.dualRow.workCount > 0) break;
          dual.saveDualRay();
          return kAtRay;
        case kRebuildReasonPossiblyOptimal:
          // Updated values keep the rounding errors of their steps.
          if (largest_step * 1e-12 > request.tolerance) break;
          if (price(request) > request.cutoff) return finish(kAtCutoff);
          return is_dual_feasible(request) ? finish(kAtOptimum) : kNeedsPrimal;
        case kRebuildReasonUpdateLimitReached:
        case kRebuildReasonSyntheticClockSaysInvert:
        case kRebuildReasonPossiblySingularBasis: break;
        default: return kNeedsDual;
      }
      largest_step = 0, rebuilds++;
      if (const auto trouble = rebuild()) return *trouble;
    }
  }

  // To be called before HEkk::solve, which needs every nonbasic column priced, and no fallback basis of another size.
  void step_aside() {
    ekk_.status_.has_ar_matrix = info_.valid_backtracking_basis_ = false;
    has_stepped_aside_ = true;
  }

 private:
  void load(const Request& request) {
    const bool is_resized = !dual_ || cols_ != ekk_.lp_.num_col_ || rows_ != ekk_.lp_.num_row_;
    cols_ = ekk_.lp_.num_col_, rows_ = ekk_.lp_.num_row_;
    const size_t total = cols_ + rows_;
    for (auto* values : {&info_.workCost_, &info_.workDual_, &info_.workLower_, &info_.workUpper_, &info_.workRange_,
                         &info_.workValue_, &info_.backtracking_basis_edge_weight_})
      values->resize(total);
    for (auto* values : {&info_.baseLower_, &info_.baseUpper_, &info_.baseValue_}) values->resize(rows_);
    info_.workShift_.assign(total, 0);
    while (info_.numTotPermutation_.size() < total) info_.numTotPermutation_.push_back(ekk_.random_.integer());
    while (info_.numTotRandomValue_.size() < total) info_.numTotRandomValue_.push_back(ekk_.random_.fraction());
    for (size_t var = 0; var < total; var++) load_variable(request, var);
    choose_priced_columns();

    info_.simplex_strategy = kSimplexStrategyDualPlain;
    info_.store_squared_primal_infeasibility = info_.allow_cost_shifting = true;
    info_.backtracking_ = false;
    ekk_.status_.has_dual_steepest_edge_weights = true;
    ekk_.visited_basis_.clear();
    ekk_.bad_basis_change_.clear();
    if (!dual_) dual_ = std::make_unique<HEkkDual>(ekk_);
    // HEkkDual points into arrays that only a change of size moves, here or in HEkk::solve.
    if (is_resized || has_stepped_aside_) {
      dual_->initialiseInstance();
      prices_.setup(rows_);
    }
    has_stepped_aside_ = false;
    dual_->initialiseSolve();
    dual_->solve_phase = kSolvePhase2;
    dual_->new_devex_framework = false;
    dual_->dualRow.createFreelist();
  }

  void load_variable(const Request& request, HighsInt var) {
    // HiGHS's variable for a row is the negated activity.
    const bool is_row = var >= cols_;
    const double lower = is_row ? -request.upper[var] : request.lower[var];
    const double upper = is_row ? -request.lower[var] : request.upper[var];
    const bool has_lower = lower > -kHighsInf, has_upper = upper < kHighsInf;
    int8_t& move = ekk_.basis_.nonbasicMove_[var];
    const bool at_upper = has_upper && (move == kNonbasicMoveDn || !has_lower);
    const bool can_move = ekk_.basis_.nonbasicFlag_[var] && lower < upper && (has_lower || has_upper);
    move = !can_move ? kNonbasicMoveZe : at_upper ? kNonbasicMoveDn : kNonbasicMoveUp;
    info_.workLower_[var] = lower, info_.workUpper_[var] = upper, info_.workRange_[var] = upper - lower;
    info_.workValue_[var] = at_upper ? upper : has_lower ? lower : 0;
    // Ties are broken by costs that push each nonbasic variable against its bound, which leaves the duals as they are.
    const double cost = is_row ? 0 : request.cost[var];
    info_.workCost_[var] =
        cost + move * (is_row ? 5e-7 : 2e-6) * (1 + info_.numTotRandomValue_[var]) * (1 + std::abs(cost));
  }

  bool is_column_at_zero(HighsInt var) const {
    return var < cols_ && info_.workLower_[var] == 0 && info_.workUpper_[var] == 0;
  }

  // A column that is fixed at zero can neither enter nor change the objective, so the pivot row leaves it out.
  void choose_priced_columns() {
    const bool is_new = !ekk_.status_.has_ar_matrix || has_stepped_aside_;
    is_priced_.resize(cols_);
    for (HighsInt col = 0; col < cols_; col++) {
      const bool is_wanted = ekk_.basis_.nonbasicFlag_[col] && !is_column_at_zero(col);
      if (!is_new && is_wanted != is_priced_[col])
        ekk_.ar_matrix_.update(is_wanted ? cols_ : col, is_wanted ? col : cols_, ekk_.lp_.a_matrix_);
      is_priced_[col] = is_wanted;
    }
    if (is_new) ekk_.ar_matrix_.createRowwisePartitioned(ekk_.lp_.a_matrix_, is_priced_.data());
    ekk_.status_.has_ar_matrix = true;
  }

  // Factorises if that is due, and computes the primal and dual values afresh.
  std::optional<End> rebuild() {
    info_.valid_backtracking_basis_ = false;
    ekk_.status_.has_dual_objective_value = false;
    dual_->rebuild();
    if (dual_->solve_phase != kSolvePhase2) return kSingular;
    if (dual_->dualInfeasCount > 0) return kNeedsDual;
    solves_.survey(rows_);
    return std::nullopt;
  }

  // Each step does nothing once an earlier one has given a reason to rebuild.
  void pivot() {
    HEkkDual& dual = *dual_;
    const HighsInt before = ekk_.iteration_count_;
    // With very few nonzeros in very many rows, HiGHS's solves visit the nonzeros alone.
    const bool is_hypersparse = info_.col_aq_density * rows_ + 20 < 0.04 * rows_;
    is_hypersparse ? dual.chooseRow() : choose_row();
    dual.chooseColumn(&dual.row_ep);
    dual.updateFtranBFRT();
    if (is_hypersparse) {
      dual.updateFtran();
      dual.updateFtranDSE(&dual.row_ep);
    } else if (!dual.rebuild_reason) {
      solve_for_entering_column();
    }
    dual.updateVerify();
    dual.updateDual();
    dual.updatePrimal(is_hypersparse ? &dual.row_ep : &dual.col_DSE);
    dual.updatePivots();
    if (ekk_.iteration_count_ == before) return;
    if (dual.variable_in < cols_) is_priced_[dual.variable_in] = false;
    if (dual.variable_out < cols_) is_priced_[dual.variable_out] = true;
  }

  // The most violated row by steepest edge, or the next one if its true weight spoils its merit.
  void choose_row() {
    HEkkDual& dual = *dual_;
    for (bool is_accepted = false; !is_accepted;) {
      dual.dualRHS.chooseNormal(&dual.row_out);
      if (dual.row_out == kNoRowChosen) return void(dual.rebuild_reason = kRebuildReasonPossiblyOptimal);
      solves_.invert_row(dual.row_out, dual.row_ep);
      const double weight = dual.row_ep.norm2();
      is_accepted = !(std::exchange(ekk_.dual_edge_weight_[dual.row_out], weight) < 0.25 * weight);
    }
    const HighsInt row = dual.row_out;
    dual.variable_out = ekk_.basis_.basicIndex_[row];
    dual.move_out = info_.baseValue_[row] < info_.baseLower_[row] ? -1 : 1;
    dual.delta_primal = info_.baseValue_[row] - (dual.move_out < 0 ? info_.baseLower_ : info_.baseUpper_)[row];
    follow_density(info_.row_ep_density, dual.row_ep);
  }

  void solve_for_entering_column() {
    HEkkDual& dual = *dual_;
    dual.col_aq.clear();
    ekk_.lp_.a_matrix_.collectAj(dual.col_aq, dual.variable_in, 1);
    solves_.solve_both(dual.col_aq, dual.row_ep, dual.col_DSE);
    dual.alpha_col = dual.col_aq.array[dual.row_out];
    follow_density(info_.col_aq_density, dual.col_aq);
    // HiGHS factorises again once these ticks match those of the last factorisation.
    dual.col_aq.synthetic_tick = 15 * solves_.growth();
  }

  void follow_density(double& density, const HVector& vector) const {
    density += 0.05 * (double(vector.count) / rows_ - density);
  }

  // Computes the duals and the reduced costs for the true costs, and returns the bound that they give.
  double price(const Request& request) {
    prices_.clear();
    for (HighsInt row = 0; row < rows_; row++) {
      const HighsInt var = ekk_.basis_.basicIndex_[row];
      if (var < cols_ && request.cost[var] != 0)
        prices_.index[prices_.count++] = row, prices_.array[row] = request.cost[var];
    }
    ekk_.btran(prices_, 1);
    const HighsSparseMatrix& matrix = ekk_.lp_.a_matrix_;
    reduced_costs_.assign(cols_ + rows_, 0);
    double bound = 0;
    for (HighsInt var = 0; var < cols_ + rows_; var++) {
      if (!ekk_.basis_.nonbasicFlag_[var]) continue;
      double cost = var < cols_ ? request.cost[var] : -prices_.array[var - cols_];
      const double lower = info_.workLower_[var], upper = info_.workUpper_[var];
      if (var < cols_ && !is_column_at_zero(var))
        for (HighsInt at = matrix.start_[var]; at < matrix.start_[var + 1]; at++)
          cost -= matrix.value_[at] * prices_.array[matrix.index_[at]];
      reduced_costs_[var] = cost;
      bound += cost * (cost > 1e-11 ? lower : cost < -1e-11 ? upper : info_.workValue_[var]);
    }
    return bound;
  }

  bool is_dual_feasible(const Request& request) const {
    for (HighsInt var = 0; var < cols_ + rows_; var++) {
      const bool is_free = info_.workLower_[var] == -kHighsInf && info_.workUpper_[var] == kHighsInf;
      const double cost = reduced_costs_[var];
      if ((is_free ? std::abs(cost) : -ekk_.basis_.nonbasicMove_[var] * cost) >= request.tolerance) return false;
    }
    return true;
  }

  // Hands over the last prices. A column that is fixed at zero keeps the reduced cost that it had at the start.
  End finish(End end) {
    for (HighsInt var = 0; var < cols_ + rows_; var++)
      if (!is_column_at_zero(var)) info_.workDual_[var] = reduced_costs_[var];
    return end;
  }

  HEkk& ekk_;
  HighsSimplexInfo& info_;
  std::unique_ptr<HEkkDual> dual_;
  HighsInt cols_ = 0, rows_ = 0;
  bool has_stepped_aside_ = false;
  std::vector<int8_t> is_priced_;
  Solves solves_;
  HVector prices_;
  std::vector<double> reduced_costs_;
};
