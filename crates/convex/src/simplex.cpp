// The bridge to HiGHS's simplex class. Highs_run validates, scales and copies the model and checks the
// answer on every call, which costs more than the few pivots of a node. Here the caller does what it needs of that.
// The declarations on the Rust side are in simplex/direct.rs.

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "parallel/HighsParallel.h"
#include "reoptimiser.h"

namespace {

struct Matrix {
  int32_t cols, rows;
  const int32_t *start, *index;
  const double* value;
};

struct Simplex {
  HighsOptions options;
  HighsTimer timer;
  HighsCallback callback{nullptr};
  HEkk ekk;
  Reoptimiser reoptimiser{ekk};
  HVector work;
  const Request* request = nullptr;
  int64_t passes = 0;
};

void install_basis(HEkk& ekk, const Request& request) {
  const HighsInt cols = ekk.lp_.num_col_, total = cols + ekk.lp_.num_row_;
  ekk.updateStatus(LpAction::kNewBasis);
  SimplexBasis& basis = ekk.basis_;
  basis.setup(cols, ekk.lp_.num_row_);
  for (HighsInt var = 0, basic = 0; var < total; var++) {
    const bool is_basic = request.place[var] == kBasic;
    // HiGHS's variable for a row is the negated activity.
    const bool at_lower = (request.place[var] == kLower) == (var < cols);
    basis.nonbasicFlag_[var] = !is_basic;
    basis.nonbasicMove_[var] = is_basic ? kNonbasicMoveZe : at_lower ? kNonbasicMoveUp : kNonbasicMoveDn;
    if (is_basic) basis.basicIndex_[basic++] = var;
  }
  ekk.status_.has_basis = true;
  // Factorising permutes the basic variables and repairs a singular basis, so the weights come after it.
  ekk.initialiseSimplexLpBasisAndFactor();
  ekk.dual_edge_weight_.resize(ekk.lp_.num_row_);
  ekk.scattered_dual_edge_weight_.resize(total);
  for (HighsInt row = 0; row < ekk.lp_.num_row_; row++)
    ekk.dual_edge_weight_[row] = request.weight[basis.basicIndex_[row]];
  ekk.status_.has_dual_steepest_edge_weights = true;
}

void report(const HEkk& ekk, Request& request) {
  const HighsInt cols = ekk.lp_.num_col_, rows = ekk.lp_.num_row_;
  for (HighsInt var = 0; var < cols + rows; var++) {
    const int8_t move = ekk.basis_.nonbasicMove_[var];
    const bool at_lower = move == kNonbasicMoveZe ? ekk.info_.workDual_[var] >= 0 : move == kNonbasicMoveUp;
    request.place[var] = at_lower == (var < cols) ? kLower : kUpper;
    request.value[var] = ekk.info_.workValue_[var];
  }
  for (HighsInt row = 0; row < rows; row++) request.dual[row] = -ekk.info_.workDual_[cols + row];
  for (HighsInt row = 0; row < rows; row++) {
    const HighsInt var = ekk.basis_.basicIndex_[row];
    request.place[var] = kBasic;
    request.value[var] = ekk.info_.baseValue_[row];
    if (var >= cols) request.dual[var - cols] = 0;
    if (ekk.status_.has_dual_steepest_edge_weights && !std::isnan(ekk.dual_edge_weight_[row]))
      request.weight[var] = std::clamp(ekk.dual_edge_weight_[row], 1e-4, 1e12);
  }
}

void inverse_row(Simplex& simplex, HighsInt position, double sign, double* out) {
  const HighsInt rows = simplex.ekk.lp_.num_row_;
  HVector& work = simplex.work;
  if (work.array.size() != size_t(rows)) work.setup(rows);
  work.clear();
  work.count = 1;
  work.index[0] = position;
  work.array[position] = sign;
  work.packFlag = false;
  simplex.ekk.btran(work, 0.1);
  std::copy_n(work.array.begin(), rows, out);
}

HighsModelStatus optimise(Simplex& simplex, const Request& request) {
  bool is_primal = request.primal;
  if (request.is_warm && !is_primal) {
    switch (simplex.reoptimiser.run(request)) {
      case Reoptimiser::kAtOptimum: return HighsModelStatus::kOptimal;
      case Reoptimiser::kAtRay: return HighsModelStatus::kInfeasible;
      case Reoptimiser::kAtCutoff: return HighsModelStatus::kObjectiveBound;
      case Reoptimiser::kAtLimit: return HighsModelStatus::kIterationLimit;
      case Reoptimiser::kSingular: return HighsModelStatus::kSolveError;
      case Reoptimiser::kNeedsPrimal: is_primal = true; break;
      case Reoptimiser::kNeedsDual: break;
    }
  }
  simplex.reoptimiser.step_aside();
  simplex.options.simplex_strategy = is_primal ? kSimplexStrategyPrimal : kSimplexStrategyDual;
  const bool skips_first_phase = request.is_warm && !request.primal;
  const HighsStatus status = simplex.ekk.solve(skips_first_phase);
  return status == HighsStatus::kError ? HighsModelStatus::kSolveError : simplex.ekk.model_status_;
}

Outcome solve(Simplex& simplex, Request& request) {
  // The simplex asks this thread's scheduler for its size, so there has to be one.
  highs::parallel::initialize_scheduler(1);
  HEkk& ekk = simplex.ekk;
  HighsLp& lp = ekk.lp_;
  const HighsInt cols = lp.num_col_, total = cols + lp.num_row_;
  lp.col_cost_.assign(request.cost, request.cost + cols);
  lp.col_lower_.assign(request.lower, request.lower + cols);
  lp.col_upper_.assign(request.upper, request.upper + cols);
  lp.row_lower_.assign(request.lower + cols, request.lower + total);
  lp.row_upper_.assign(request.upper + cols, request.upper + total);
  simplex.request = &request;
  simplex.passes = 0;
  simplex.options.objective_bound = request.cutoff;
  simplex.options.primal_feasibility_tolerance = request.tolerance;
  simplex.options.dual_feasibility_tolerance = request.tolerance;
  simplex.options.simplex_iteration_limit = request.iterations;
  ekk.iteration_count_ = 0;
  ekk.initialiseEkk();
  ekk.updateStatus(LpAction::kNewBounds);
  // HiGHS decides on refactorising within one solve, so over many short ones its updates would pile up.
  const bool is_stale = ekk.info_.update_count > 30;
  if (request.new_basis || is_stale || !ekk.status_.has_basis) install_basis(ekk, request);
  const HighsModelStatus status = optimise(simplex, request);
  request.iterations = ekk.iteration_count_;
  if (status == HighsModelStatus::kSolveError) return kFailed;
  report(ekk, request);
  switch (status) {
    case HighsModelStatus::kOptimal: return kOptimal;
    case HighsModelStatus::kUnbounded: return kUnbounded;
    case HighsModelStatus::kObjectiveBound: return kCutoff;
    case HighsModelStatus::kIterationLimit:
    case HighsModelStatus::kInterrupt: return kLimit;
    case HighsModelStatus::kInfeasible:
      if (ekk.dual_ray_record_.index == kNoRayIndex) return kFailed;
      inverse_row(simplex, ekk.dual_ray_record_.index, ekk.dual_ray_record_.sign, request.dual);
      return kInfeasible;
    default: return kFailed;
  }
}

}  // namespace

// Where only an allocation can throw, that ends the process, as it does in Rust.
extern "C" {

Simplex* bilinea_simplex_new(int32_t seed) noexcept {
  auto* simplex = new Simplex;
  HighsOptions& options = simplex->options;
  options.output_flag = options.log_to_console = false;
  options.parallel = kHighsOffString;
  options.random_seed = seed;
  options.simplex_dual_edge_weight_strategy = kSimplexEdgeWeightStrategySteepestEdge;
  options.primal_simplex_bound_perturbation_multiplier = 0;
  // The certificates check the answer, so HiGHS need not test its factors after every solve.
  options.rebuild_refactor_solution_error_tolerance = 0;
  simplex->callback.active[kCallbackSimplexInterrupt] = true;
  simplex->callback.user_callback = [simplex](int, const std::string&, const HighsCallbackOutput* out,
                                              HighsCallbackInput* in, void*) {
    const Request& request = *simplex->request;
    // HiGHS can go round for ever rejecting pivots, which it does not count as iterations.
    const int64_t passes = ++simplex->passes;
    const bool is_stuck = passes > 5000 + 10 * int64_t(out->simplex_iteration_count);
    in->user_interrupt = is_stuck || (passes % 16 == 2 && request.should_stop(request.deadline));
  };
  // The matrix comes scaled, so HiGHS need not convert its weights.
  simplex->ekk.simplex_in_scaled_space_ = simplex->ekk.info_.run_quiet = true;
  simplex->ekk.setPointers(&simplex->callback, &options, &simplex->timer);
  return simplex;
}

void bilinea_simplex_free(Simplex* simplex) { delete simplex; }

void bilinea_simplex_load(Simplex* simplex, const Matrix* matrix) noexcept {
  HighsLp& lp = simplex->ekk.lp_;
  const int32_t count = matrix->start[matrix->cols];
  lp.num_col_ = lp.a_matrix_.num_col_ = matrix->cols;
  lp.num_row_ = lp.a_matrix_.num_row_ = matrix->rows;
  lp.a_matrix_.start_.assign(matrix->start, matrix->start + matrix->cols + 1);
  lp.a_matrix_.index_.assign(matrix->index, matrix->index + count);
  lp.a_matrix_.value_.assign(matrix->value, matrix->value + count);
  simplex->ekk.invalidateBasisMatrix();
}

int32_t bilinea_simplex_solve(Simplex* simplex, Request* request) {
  try {
    return solve(*simplex, *request);
  } catch (...) {
    return kFailed;
  }
}

bool bilinea_simplex_inverse_row(Simplex* simplex, int32_t var, double* out) noexcept {
  const auto& basic = simplex->ekk.basis_.basicIndex_;
  const auto found = std::find(basic.begin(), basic.end(), var);
  if (!simplex->ekk.status_.has_invert || found == basic.end()) return false;
  inverse_row(*simplex, found - basic.begin(), 1, out);
  return true;
}
}
