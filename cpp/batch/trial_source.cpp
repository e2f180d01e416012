#include "batch/trial_source.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

namespace trunccomp {

ObservedCounts count_observed(const TrialView& trial) {
  const auto count = [&](std::span<const bool> flags) {
    ObservedCounts counts{};
    for (std::size_t row = 0; row < flags.size(); ++row) {
      counts[0] += static_cast<std::size_t>(flags[row]);
      counts[1] +=
          static_cast<std::size_t>(flags[row]) & static_cast<std::size_t>(trial.treated[row]);
    }
    return ObservedCounts{counts[0] - counts[1], counts[1]};
  };
  const ObservedCounts survivors = count(trial.observed);
  const ObservedCounts lost = count(trial.lost);
  return {survivors[0] - lost[0], survivors[1] - lost[1]};
}

double TrialReader::load(std::size_t first, std::span<Sample> controls, std::span<Sample> treated) {
  double suspect = not_a_number;
  for (std::size_t i = 0; i < controls.size(); ++i) {
    const BatchTrial trial = read(first + i);
    if (std::isnan(suspect)) suspect = trial.near_atom;
    const std::array samples{&controls[i], &treated[i]};
    if (!trial.data) {
      for (std::size_t arm = 0; arm < 2; ++arm) {
        // A NaN marks the sample as missing. It follows one 0 for each observed value, so that the
        // sample still reports their number.
        values_[arm].assign(trial.observed[arm], 0);
        values_[arm].push_back(not_a_number);
        samples[arm]->load({values_[arm].data(), values_[arm].size()}, no_atom);
      }
      continue;
    }
    const TrialView& data = *trial.data;
    for (std::vector<double>& values : values_) values.resize(data.patients());
    std::array<std::size_t, 2> values{};
    std::size_t treated_patients = 0;
    // Writing to both arms and advancing at most one avoids branches that no CPU could predict.
    for (std::size_t row = 0; row < data.patients(); ++row) {
      values_[0][values[0]] = values_[1][values[1]] = data.outcome[row];
      const auto has_value = static_cast<std::size_t>(data.has_value(row));
      const auto is_treated = static_cast<std::size_t>(data.treated[row]);
      values[0] += has_value & (1 - is_treated);
      values[1] += has_value & is_treated;
      treated_patients += is_treated;
    }
    std::array<std::size_t, 2> lost{};
    for (std::size_t row = 0; row < data.lost.size(); ++row) {
      lost[data.treated[row] ? 1 : 0] += data.lost[row] ? 1 : 0;
    }
    const std::array patients{data.patients() - treated_patients, treated_patients};
    for (std::size_t arm = 0; arm < 2; ++arm) {
      samples[arm]->load({values_[arm].data(), values[arm]}, no_atom);
      samples[arm]->add_lost(lost[arm]);
      samples[arm]->add_atoms(patients[arm] - values[arm] - lost[arm]);
    }
  }
  return suspect;
}

void compact_codes(std::vector<std::int64_t>& codes, const char* group) {
  const auto [lowest, highest] = std::ranges::minmax(codes);
  if (lowest < 0) {
    throw std::domain_error(std::string("a patient's ") + group +
                            " is missing. Give every analysed patient one");
  }
  if (std::cmp_less(highest - lowest, codes.size())) {
    for (std::int64_t& code : codes) code -= lowest;
    return;
  }
  std::vector<std::int64_t> distinct = codes;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  for (std::int64_t& code : codes) {
    code = std::ranges::lower_bound(distinct, code) - distinct.begin();
  }
}

}  // namespace trunccomp
