#include "two_sample/empirical.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/inversion.hpp"
#include "kernels/dispatch.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"
#include "two_sample/empirical_dual.hpp"

namespace trunccomp {
namespace {

// Beyond this many passes, solving from the edge is quicker.
constexpr int max_passes = 12;

// From this many values on, a pass over them costs far more than a checkpoint or an interpolation.
constexpr std::size_t many_values = 2000;

bool has_many_values(const Summary& control, const Summary& treated) {
  return control.size + treated.size >= many_values;
}

Interval finite_range(const Sample& control, const Sample& treated) {
  return {treated.min() - control.max(), treated.max() - control.min()};
}

Problem pose(const Query& query, double target) {
  return {.arms = {&query.control->summary(), &query.treated->summary()},
          .target = target,
          .lambdas = {0, 0},
          .statistic = not_a_number,
          .distance = not_a_number,
          .slope = not_a_number};
}

// Sets up the problem for one value of δ. Outside the finite range, it is marked as solved already.
Problem pose_value(const Query& query) {
  Problem problem = pose(query, beyond_mean_diff(query.at, *query.control, *query.treated));
  const Interval range = finite_range(*query.control, *query.treated);
  if (query.at <= range.low || query.at >= range.high) problem.statistic = infinity;
  return problem;
}

// Solves the problems, and returns the most passes that any took. A problem that the kernel gives
// up keeps a statistic of NaN.
int solve(Goal goal, std::span<Problem> problems) {
  std::array<Problem*, most_queries> open;
  std::size_t count = 0;
  for (Problem& problem : problems) {
    if (std::isnan(problem.statistic)) open[count++] = &problem;
  }
  int passes = 0;
  for (; passes < max_passes && count > 0; ++passes) {
    if (has_many_values(*open[0]->arms[0], *open[0]->arms[1])) checkpoint();
    count = kernels().advance(goal, open.data(), count);
  }
  return passes;
}

DualSolution from_edge(const Query& query, const Problem& problem) {
  return solve_from_edge(*query.control, *query.treated, query.at, problem.target < 0 ? -1 : 1);
}

Point point(const Query& query, const Problem& problem) {
  if (!std::isnan(problem.statistic)) return {problem.statistic, problem.slope};
  const DualSolution solution = from_edge(query, problem);
  return {solution.statistic, -2 * solution.multiplier};
}

// Finds δ at each query's signed root by the kernel alone, and writes NaN where the kernel gave up.
void kernel_bounds(std::span<const Query> queries, std::span<double> values) {
  std::array<Problem, most_queries> problems;
  for (std::size_t i = 0; i < queries.size(); ++i) problems[i] = pose(queries[i], queries[i].at);
  solve(Goal::root, std::span(problems).first(queries.size()));
  for (std::size_t i = 0; i < queries.size(); ++i) {
    values[i] =
        0 - beyond_mean_diff(-problems[i].distance, *queries[i].control, *queries[i].treated);
  }
}

// Runs `answer` on one trial at any number of values, a group of queries at a time.
template <class Answer>
void answer_each(const Sample& control, const Sample& treated, std::span<const double> places,
                 std::span<double> answers, Answer answer) {
  std::array<Query, most_queries> queries;
  for (std::size_t first = 0; first < places.size(); first += most_queries) {
    if (first > 0) checkpoint();
    const std::size_t count = std::min(most_queries, places.size() - first);
    for (std::size_t i = 0; i < count; ++i) queries[i] = {&control, &treated, places[first + i]};
    answer(std::span(queries).first(count), answers.subspan(first, count));
  }
}

}  // namespace

void empirical_statistics(std::span<const Query> queries, std::span<double> statistics) {
  std::array<Problem, most_queries> problems;
  std::ranges::transform(queries, problems.begin(), pose_value);
  solve(Goal::distance, std::span(problems).first(queries.size()));
  for (std::size_t i = 0; i < queries.size(); ++i) {
    statistics[i] = point(queries[i], problems[i]).statistic;
  }
}

void empirical_bounds(std::span<const Query> queries, std::span<double> values) {
  kernel_bounds(queries, values);
  for (std::size_t i = 0; i < queries.size(); ++i) {
    if (!std::isnan(values[i])) continue;
    EmpiricalProfile profile(*queries[i].control, *queries[i].treated);
    values[i] = bound(profile, square(queries[i].at), queries[i].at < 0 ? -1 : 1);
  }
}

double EmpiricalProfile::estimate() const { return 0 - beyond_mean_diff(0, control_, treated_); }

double EmpiricalProfile::standard_error() const {
  return norm(control_.spread() / std::sqrt(control_.summary().count),
              treated_.spread() / std::sqrt(treated_.summary().count));
}

Interval EmpiricalProfile::finite_range() const {
  return trunccomp::finite_range(control_, treated_);
}

bool EmpiricalProfile::is_costly() const {
  return has_many_values(control_.summary(), treated_.summary());
}

Point EmpiricalProfile::at(double value) {
  const Query query{&control_, &treated_, value};
  Problem problem = pose_value(query);
  solve(Goal::distance, {&problem, 1});
  return point(query, problem);
}

void EmpiricalProfile::at_each(std::span<const double> values, std::span<double> statistics) {
  if (!is_costly()) {
    answer_each(control_, treated_, values, statistics, empirical_statistics);
    return;
  }
  // With many values, the time is all in the passes over them. Once the guess from the moments has
  // needed extra passes, a neighbouring value's solution is the better start.
  constexpr double neighbourhood = 0.1;
  std::optional<Problem> last;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Query query{&control_, &treated_, values[i]};
    Problem problem = pose_value(query);
    const bool is_warm = last && std::abs(problem.target / last->target - 1) < neighbourhood;
    if (is_warm) std::ranges::copy(last->lambdas, problem.lambdas);
    const int passes = solve(Goal::distance, {&problem, 1});
    statistics[i] = point(query, problem).statistic;
    const bool is_worth_keeping = (is_warm || passes > 1) && std::isfinite(problem.statistic);
    last = is_worth_keeping ? std::optional(problem) : std::nullopt;
  }
}

// Two guesses at the weights enclose W. With z = τ d for the τ of the normal approximation, weights
// in proportion to 1 - z meet the constraint, and u = 1 + z is a point of the dual. Both bounds
// then follow from four moments, as -log(1 + z) <= -z + z²/2 - z³/3 + z⁴ / (4 (1 + the least z)).
Interval EmpiricalProfile::enclose(double value) const {
  // The bounds are used only up to this |z|, which keeps every 1 ± z away from 0. They are then
  // widened to cover their own rounding.
  constexpr double largest_z = 0.9;
  constexpr double margin = 1e-10;
  const double scale = std::min(control_.scale(), treated_.scale());
  const std::array arms{&control_.summary(), &treated_.summary()};
  std::array<double, 2> units{};  // z = t * unit * d, with d on the arm's own scale
  double variance = 0;
  for (std::size_t r = 0; r < 2; ++r) {
    units[r] = (r == 0 ? -scale : scale) / arms[r]->scale / arms[r]->count;
    variance += arms[r]->count * arms[r]->second_moment * square(units[r]);
  }
  const double t = -beyond_mean_diff(value, control_, treated_) * scale / variance;
  double middle = t * t * variance;
  double slack = margin * middle;
  for (std::size_t r = 0; r < 2; ++r) {
    const Summary& arm = *arms[r];
    const double tilt = t * units[r];
    const double farthest =
        std::max(arm.centre - arm.min, arm.max - arm.centre) + std::abs(arm.offset);
    const double z = std::abs(tilt) * (farthest * arm.scale);
    if (!(z <= largest_z)) return {};
    middle += 2.0 / 3 * arm.count * arm.third_moment * square(tilt) * tilt;
    slack += arm.count * arm.fourth_moment * square(square(tilt)) / (2 * (1 - z));
  }
  return {middle - slack, middle + slack};
}

Reach EmpiricalProfile::reaches(double value, double threshold) {
  const auto [low, high] = enclose(value);
  if (low >= threshold) return Reach::reached;
  return high < threshold ? Reach::below : Profile::reaches(value, threshold);
}

double EmpiricalProfile::settle(double value, double enough) {
  // A bound may stand in for W only if it also tells roughly how far W is from `enough`.
  const auto [low, high] = enclose(value);
  return 2 * (high - low) < std::abs(high - enough) ? high : at(value).statistic;
}

std::optional<double> EmpiricalProfile::direct_bound(double level, int side) const {
  const Query query{&control_, &treated_, side * std::sqrt(level)};
  double value = 0;
  kernel_bounds({&query, 1}, {&value, 1});
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

void EmpiricalProfile::bound_each(std::span<const double> roots, std::span<double> values) {
  answer_each(control_, treated_, roots, values, kernel_bounds);
}

Weights EmpiricalProfile::weights(double value) const {
  const Query query{&control_, &treated_, value};
  Problem problem = pose_value(query);
  solve(Goal::distance, {&problem, 1});
  // W is stationary in the weights, so they need one more pass than it does. Below this W they are
  // so close to equal that the first series left nothing out.
  constexpr double nearly_equal = 1e-6;
  if (problem.statistic > nearly_equal && problem.statistic < infinity) {
    problem.statistic = not_a_number;
    solve(Goal::distance, {&problem, 1});
  }
  DualSolution solution{problem.statistic, -problem.slope / 2};
  const double scale = std::min(control_.scale(), treated_.scale());
  for (std::size_t r = 0; r < 2; ++r) {
    const Summary& arm = *problem.arms[r];
    const double lambda = problem.lambdas[r];
    solution.lines[r] = {arm.centre, scale, 1 - lambda * (arm.offset * scale), lambda};
  }
  if (std::isnan(problem.statistic)) solution = from_edge(query, problem);

  Weights result;
  const bool solved = std::isfinite(solution.statistic);
  for (std::size_t r = 0; r < 2; ++r) {
    const ArmLine& line = solution.lines[r];
    std::vector<double>& weights = result.weights[r];
    for (const double x : (r == 0 ? control_ : treated_).values()) {
      weights.push_back(1 / (line.level + line.tilt * ((x - line.centre) * line.scale)));
    }
    const double total = std::reduce(weights.begin(), weights.end());
    for (double& weight : weights) weight = solved ? weight / total : not_a_number;
    result.lambdas[r] = (r == 0 ? -1 : 1) * solution.multiplier / problem.arms[r]->count;
  }
  // u = 1 + λ (x - μ), but λ can be 0, so μ comes from the weights.
  double shift = 0;
  for (std::size_t i = 0; i < control_.observed(); ++i) {
    shift += result.weights[0][i] * (control_.values()[i] - solution.lines[0].centre);
  }
  result.mean = solution.lines[0].centre + shift;
  if (!solved) {
    result.status = std::isnan(solution.statistic) ? status::not_converged : status::no_overlap;
  }
  return result;
}

}  // namespace trunccomp
