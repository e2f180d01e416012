// trunccomp_test_many, and its table of results.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "answers/kinds.hpp"
#include "batch/array_trials.hpp"
#include "batch/tests.hpp"
#include "c_interface/calls.hpp"
#include "c_interface/words.hpp"
#include "inference/model_terms.hpp"

struct trunccomp_results {
  std::vector<std::unique_ptr<double[]>> arrays;
  std::vector<std::pair<std::string, const double*>> columns;
};

namespace trunccomp::c {
namespace {

constexpr auto number_names = std::to_array<const char*>(
    {"statistic", "pvalue", "log_pvalue", "df", "statistic_mean", "statistic_odds", "mean_diff",
     "log_odds_ratio", "odds_ratio", "combined_diff"});
static_assert(number_names.size() == row::count);

// One arm's array, whose columns follow each other within a trial.
template <class Number>
BatchArray view(const Number* data, std::size_t trials, std::size_t patients,
                std::optional<std::size_t> columns, bool is_shared) {
  constexpr auto bytes = static_cast<std::ptrdiff_t>(sizeof(Number));
  const std::size_t cells = checked_product(patients, columns.value_or(1));
  checked_product(cells, is_shared ? 1 : trials);
  const std::array batch{Axis{trials, is_shared ? 0 : bytes * static_cast<std::ptrdiff_t>(cells)}};
  const std::array own{Axis{patients, bytes},
                       Axis{columns.value_or(1), bytes * static_cast<std::ptrdiff_t>(patients)}};
  return {data, batch, std::span(own).first(columns ? 2 : 1)};
}

// The caller's arrays as a source of trials. It holds their codes, widened to 64 bits.
class BatchArrays {
 public:
  explicit BatchArrays(const trunccomp_batch& given)
      : given_(given),
        trials_(checked_count(given.trials, 1, "A batch needs at least one trial.")) {
    for (std::size_t arm = 0; arm < 2; ++arm) {
      patients_.at(arm) =
          checked_count(given.patients[arm], 1, "Each arm needs at least one patient.");
    }
  }

  [[nodiscard]] std::size_t trials() const { return trials_; }

  std::unique_ptr<TrialSource> source() {
    require(has_both(given_.outcome), "The outcomes are a null pointer.");
    const auto [control, treated] = views(given_.outcome, std::nullopt, false);
    ArmArrays arrays{.outcomes = {dense_arm(control), dense_arm(treated)},
                     .strata = codes(given_.strata, given_.shares_strata != 0),
                     .cluster = codes(given_.cluster, given_.shares_cluster != 0),
                     .atom = checked_atom(given_.atom),
                     .omits_missing = given_.omits_missing != 0,
                     .has_lost = given_.keeps_lost != 0};
    require(given_.columns >= 0 && given_.columns < std::int64_t{most_model_columns} - 1,
            "A model may have from 0 to 998 columns of covariates.");
    require((given_.columns > 0) == has_both(given_.covariates),
            "Give both the covariates and the number of their columns, or neither.");
    if (given_.columns > 0) {
      const auto columns = static_cast<std::size_t>(given_.columns);
      arrays.covariates = views(given_.covariates, columns, given_.shares_covariates != 0);
    }
    require(!arrays.strata || given_.n_resamples != 0,
            "Strata apply only to calibration. Give a number of resamples, or leave them out.");
    return array_trials(std::move(arrays));
  }

 private:
  template <class Number>
  static bool has_both(const Number* const* pair) {
    require((pair[0] == nullptr) == (pair[1] == nullptr), "An array is given for one arm only.");
    return pair[0] != nullptr;
  }

  template <class Number>
  [[nodiscard]] std::array<BatchArray, 2> views(const Number* const* pair,
                                                std::optional<std::size_t> columns,
                                                bool is_shared) const {
    return {view(pair[0], trials_, patients_[0], columns, is_shared),
            view(pair[1], trials_, patients_[1], columns, is_shared)};
  }

  std::optional<std::array<BatchArray, 2>> codes(const std::int32_t* const* pair, bool is_shared) {
    if (!has_both(pair)) return std::nullopt;
    std::array<const std::int64_t*, 2> wide{};
    for (std::size_t arm = 0; arm < 2; ++arm) {
      const std::size_t size = checked_product(patients_.at(arm), is_shared ? 1 : trials_);
      wide.at(arm) = codes_.emplace_back(pair[arm], pair[arm] + size).data();
    }
    return views(wide.data(), std::nullopt, is_shared);
  }

  trunccomp_batch given_;
  std::size_t trials_;
  std::array<std::size_t, 2> patients_{};
  std::vector<std::vector<std::int64_t>> codes_;
};

TestRequest request_of(const trunccomp_batch& given) {
  checked_null(given.null_mean_diff, given.null_log_odds_ratio);
  TestRequest request{{&given.null_mean_diff, {}, {}}, {&given.null_log_odds_ratio, {}, {}}};
  if (given.confidence_level != 0) request.level = checked_level(given.confidence_level);
  require(given.contrasts >> contrasts.size() == 0, "There is no such contrast.");
  for (std::size_t c = 0; c < contrasts.size(); ++c) {
    if ((given.contrasts >> c & 1U) == 0) continue;
    if (contrasts.at(c).is_binary() && std::isnan(given.atom)) explain_reason(Reason::no_atom, 0);
    request.contrasts.push_back(contrasts.at(c).contrast);
  }
  return request;
}

// Builds the results, whose columns point into the arrays that the batch wrote.
class ResultsBuilder {
 public:
  explicit ResultsBuilder(std::size_t trials) : trials_(trials) {}

  double* allocate(std::size_t rows) {
    // NOLINTNEXTLINE(modernize-make-unique): that would write every element first.
    std::unique_ptr<double[]> array(new double[checked_product(rows, trials_)]);
    return results_->arrays.emplace_back(std::move(array)).get();
  }

  // A column that is there already keeps its place.
  void add(const std::string& name, const double* values) {
    const auto& columns = results_->columns;
    if (std::ranges::find(columns, name, [](const auto& x) { return x.first; }) != columns.end())
      return;
    results_->columns.emplace_back(name, values);
  }

  template <class Number, class Convert>
  void add(const std::string& name, const Number* values, Convert convert) {
    double* const column = allocate(1);
    std::transform(values, values + trials_, column, convert);
    add(name, column);
  }

  // Adds a contrast's estimates or ends from their logarithms if it is a ratio.
  void add_on_scale(std::string_view name, const char* suffix, const double* values,
                    bool as_ratio) {
    if (!as_ratio) return add(std::string(name) + suffix, values);
    add(without_log(name) + suffix, values, [](double x) { return std::exp(x); });
  }

  void add_ends(const TestTable& table, Contrast contrast, bool as_ratio) {
    if (table.intervals == nullptr) return;
    const double* const low = table.intervals + 2 * static_cast<std::size_t>(contrast) * trials_;
    add_on_scale(row_of(contrast).name, "_low", low, as_ratio);
    add_on_scale(row_of(contrast).name, "_high", low + trials_, as_ratio);
  }

  void add_contrast(const TestTable& table, Contrast contrast, bool as_ratio) {
    const std::string name = row_of(contrast).name;
    const double* const first = table.estimates + 2 * static_cast<std::size_t>(contrast) * trials_;
    add_on_scale(name, "", first, as_ratio);
    add((as_ratio ? without_log(name) : name) + "_se", first + trials_);
    add_ends(table, contrast, as_ratio);
  }

  trunccomp_results* release() { return results_.release(); }

 private:
  static std::string without_log(std::string_view name) {
    return std::string(name.substr(std::string_view("log_").size()));
  }

  std::size_t trials_;
  std::unique_ptr<trunccomp_results> results_ = std::make_unique<trunccomp_results>();
};

void add_columns(ResultsBuilder& results, const TestTable& table, const TestRequest& request,
                 bool is_calibrated) {
  const auto as_double = [](auto x) { return static_cast<double>(x); };
  for (std::size_t i = 0; i < row::count; ++i)
    results.add(number_names.at(i), table.numbers + i * table.trials);
  results.add("status", table.statuses, as_double);
  results.add_ends(table, Contrast::mean_diff, false);
  results.add_ends(table, Contrast::log_odds_ratio, false);
  results.add_ends(table, Contrast::log_odds_ratio, true);
  results.add_ends(table, Contrast::combined_diff, false);
  results.add("observed_control", table.observed, as_double);
  results.add("observed_treated", table.observed + table.trials, as_double);
  if (is_calibrated) {
    results.add("pvalue_is_bound", table.reasons, [](Reasons reasons) {
      return (reasons & bit_of(Reason::pvalue_is_bound)) != 0 ? 1.0 : 0.0;
    });
  }
  for (const Contrast contrast : request.contrasts) {
    results.add_contrast(table, contrast, row_of(contrast).is_ratio());
    if (contrast == Contrast::log_odds_ratio) results.add_contrast(table, contrast, true);
  }
}

Status explain_table(const TestTable& table) {
  Status flags = status::ok;
  Reasons reasons = 0;
  for (std::size_t trial = 0; trial < table.trials; ++trial) {
    flags |= table.statuses[trial];
    reasons |= table.reasons[trial];
  }
  explain_flags(flags);
  for (const Reason reason : {Reason::means_near_zero, Reason::no_variation,
                              Reason::assignments_not_converged, Reason::one_assignment}) {
    if ((reasons & bit_of(reason)) != 0) explain_reason(reason, status::ok);
  }
  return flags;
}

const std::pair<std::string, const double*>* column_of(const trunccomp_results* results,
                                                       int column) {
  const bool is_there = results != nullptr && column >= 0 && column < std::ssize(results->columns);
  return is_there ? &results->columns[static_cast<std::size_t>(column)] : nullptr;
}

}  // namespace
}  // namespace trunccomp::c

int trunccomp_test_many(const trunccomp_batch* batch, trunccomp_results** results) {
  using namespace trunccomp;
  using namespace trunccomp::c;
  return guarded([&]() -> int {
    require(results != nullptr, "The place for the results is a null pointer.");
    *results = nullptr;
    const trunccomp_batch given = checked_struct(batch);
    BatchArrays arrays(given);
    const std::size_t trials = arrays.trials();
    const TestRequest request = request_of(given);
    Batch many{.trials = trials,
               .source = arrays.source(),
               .method = checked_method(given.method),
               .workers = checked_workers(given.workers)};
    if (given.n_resamples != 0) {
      many.resampling = std::make_shared<Resampling>();
      many.resampling->resamples = checked_resamples(given.n_resamples);
      many.resampling->seed = given.seed;
      if (request.level) require_resolution(many.resampling->resamples, *request.level, 1);
    }

    ResultsBuilder builder(trials);
    std::vector<Status> statuses(trials);
    std::vector<std::int64_t> observed(2 * trials);
    std::vector<Reasons> reasons(trials);
    TestTable table{trials, builder.allocate(row::count), statuses.data(), observed.data(),
                    reasons.data()};
    const std::size_t pairs = 2 * (request.contrasts.empty() ? paper_contrasts : contrasts.size());
    if (request.level) table.intervals = builder.allocate(pairs);
    if (!request.contrasts.empty()) table.estimates = builder.allocate(pairs);
    explain_near_atom(test_batch(many, request, table));
    add_columns(builder, table, request, many.resampling != nullptr);
    const Status flags = explain_table(table);
    *results = builder.release();
    return flags;
  });
}

const char* trunccomp_results_name(const trunccomp_results* results, int column) {
  const auto* const found = trunccomp::c::column_of(results, column);
  return found != nullptr ? found->first.c_str() : nullptr;
}

const double* trunccomp_results_column(const trunccomp_results* results, int column) {
  const auto* const found = trunccomp::c::column_of(results, column);
  return found != nullptr ? found->second : nullptr;
}

void trunccomp_results_free(trunccomp_results* results) { delete results; }
