#include "montecarlo/execution/checkpoint.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/simd/machine.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/execution/archive.hpp"
#include "montecarlo/execution/corrections.hpp"
#include "support/checksum.hpp"
#include "support/settings/overlay.hpp"
#include "support/settings/value.hpp"

namespace kalmark::detail {
namespace {

constexpr std::string_view magic = "kalmark checkpoint\n";

/// What follows the format's version, before the sums.
struct CheckpointHeader {
  std::string scenario;
  std::string instruction_set;
  double truth_digest = 0;
  std::int32_t chunk_size = 0;

  void transfer(auto& archive) {
    archive.list(scenario);
    archive.list(instruction_set);
    archive(truth_digest);
    archive(chunk_size);
  }
};

/// Stands for the contents of a recorded trajectory, which the scenario only names. The weights
/// cycle, so that the order of the measurements counts too.
double truth_digest(const Scenario& scenario) {
  double sum = 0;
  int index = 0;
  for (const double z : scenario.ideal_measurements.cells()) {
    index = index % 97 + 1;
    if (std::isfinite(z)) sum += index * std::abs(z);
  }
  return sum;
}

/// In characters. A longer list is compared entry by entry.
constexpr std::size_t longest_shown_value = 60;

/// Describes the first key whose value differs; empty if none does.
std::string first_change(const Value& before, const Value& now, const std::string& key) {
  if (before.kind == Value::Kind::array && now.kind == Value::Kind::array &&
      before.items.size() == now.items.size() &&
      to_inline_toml(before).size() > longest_shown_value) {
    const Texts names = entry_names(before);
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (std::string change = first_change(before.items[i], now.items[i], key + "." + names[i]);
          !change.empty())
        return change;
    }
    return "";
  }
  if (before.kind != Value::Kind::table || now.kind != Value::Kind::table) {
    const std::string was = to_inline_toml(before);
    const std::string is = to_inline_toml(now);
    return was == is ? "" : fmt::format("'{}' was {:.200} and is now {:.200}", key, was, is);
  }
  const std::string prefix = key.empty() ? "" : key + ".";
  for (const Value& item : before.items) {
    const Value* other = now.find(item.key);
    if (other == nullptr) return fmt::format("'{}{}' is gone", prefix, item.key);
    if (std::string change = first_change(item, *other, prefix + item.key); !change.empty())
      return change;
  }
  for (const Value& item : now.items) {
    if (before.find(item.key) == nullptr) return fmt::format("'{}{}' is new", prefix, item.key);
  }
  return "";
}

/// Without the tuned copies that do not run, which are no part of a trial.
Value running_part(const std::string& toml, const std::string& origin) {
  Value document = parse_toml(toml, origin);
  Value* const copies = document.find("filter");
  if (copies == nullptr) return document;
  Texts running;
  const auto add = [&](const Value& names) {
    running.push_back(names.text);
    for (const Value& name : names.items) running.push_back(name.text);
  };
  add(*document.find("filters"));
  const auto runs = [&](const Value& copy) { return std::ranges::count(running, copy.key) > 0; };
  for (const Value& copy : copies->items) {
    if (const Value* const modes = copy.find("modes"); modes != nullptr && runs(copy)) add(*modes);
  }
  std::erase_if(copies->items, std::not_fn(runs));
  std::erase_if(document.items,
                [](const Value& item) { return item.key == "filter" && item.items.empty(); });
  return document;
}

// The stored scenario is resolved anew, so keys that later versions add are no change.
std::string scenario_change(const std::string& stored, const std::string& origin,
                            const Scenario& scenario) {
  if (stored == scenario.toml) return "";
  const Scenario before =
      load_scenario({stored, origin, "", {}}, {{fmt::format("trials={}", scenario.trials)}});
  return first_change(running_part(before.toml, origin), running_part(scenario.toml, origin), "");
}

void require_sound(const Accumulator& accumulator) {
  for (const TrialSums* sums : {&accumulator.total, &accumulator.group}) {
    for (const FilterSums& filter : sums->filters) {
      for (const FailureCount& failure : filter.failures) {
        if (failure.cause <= Cause::none || failure.cause > last_cause) throw DamagedArchive();
      }
    }
  }
  if (accumulator.total.trials < 0 || accumulator.total.trials > INT64_MAX / 2 ||
      accumulator.total.trials % accumulator.group_size() != 0 || accumulator.group.trials < 0 ||
      accumulator.group.trials >= accumulator.group_size() ||
      accumulator.group.trials % accumulator.chunk_size != 0) {
    throw DamagedArchive();
  }
}

}  // namespace

std::string write_checkpoint(const Scenario& scenario, const Accumulator& accumulator) {
  ArchiveWriter archive{std::string(magic)};
  archive(checkpoint_format_version);
  CheckpointHeader header{scenario.toml, std::string(engine::instruction_set()),
                          truth_digest(scenario), accumulator.chunk_size};
  header.transfer(archive);
  transfer_sums(archive, accumulator.total);
  transfer_sums(archive, accumulator.group);
  archive(checksum(archive.bytes));
  return std::move(archive.bytes);
}

CheckpointOrigin read_checkpoint(std::string_view bytes, const std::string& origin,
                                 const Scenario& scenario, Accumulator& accumulator) try {
  std::uint64_t sum = 0;
  if (!bytes.starts_with(magic) || bytes.size() < magic.size() + sizeof sum) throw DamagedArchive();
  const std::string_view body = bytes.substr(0, bytes.size() - sizeof sum);
  ArchiveReader archive(body.substr(magic.size()));
  std::uint32_t version = 0;
  archive(version);
  if (version > checkpoint_format_version) {
    throw InputError(
        fmt::format("{} has format version {}, and this Kalmark reads up to {}. Upgrade Kalmark.",
                    origin, version, checkpoint_format_version));
  }
  ArchiveReader(bytes.substr(body.size()))(sum);
  if (sum != checksum(body)) throw DamagedArchive();

  CheckpointHeader header;
  header.transfer(archive);
  const auto& [stored, instruction_set, digest, chunk_size] = header;
  constexpr double digest_tolerance = 1e-11;  // Relative: rounding is no change of the motion.
  std::string change = scenario_change(stored, origin, scenario);
  std::string outdated = version == 1 ? scenario.changed_since_format_1 : "";
  if (change.empty() && outdated.empty() &&
      !(std::abs(digest - truth_digest(scenario)) <= digest_tolerance * digest)) {
    if (version == 1) {
      outdated =
          "the recorded motion differs, because its file has changed or is now timed by its own "
          "stamps";
    } else {
      change = "the recorded motion differs";
    }
  }
  if (!change.empty()) {
    throw InputError(
        fmt::format("{} belongs to another scenario: {}. Give the scenario and options of the "
                    "first run (only the trials may grow), or leave out --resume.",
                    origin, change));
  }
  if (chunk_size != accumulator.chunk_size) throw DamagedArchive();
  transfer_sums(archive, accumulator.total, version);
  transfer_sums(archive, accumulator.group, version);
  if (!archive.finished()) throw DamagedArchive();
  require_sound(accumulator);
  if (accumulator.trials() > scenario.trials) {
    throw InputError(fmt::format(
        "{} already holds {} trials, and {} were asked for. Give --trials with at least as many.",
        origin, accumulator.trials(), scenario.trials));
  }
  if (accumulator.trials() == 0) return {instruction_set, ""};
  for (const TrialSums* sums : {&accumulator.total, &accumulator.group}) {
    if (version <= 2 && outdated.empty())
      outdated = changed_since_format_2(scenario, accumulator.scorings, *sums);
  }
  // A finished run's last trials, short of a whole chunk, are in no checkpoint.
  const Value stored_document = parse_toml(stored, origin);
  const Value* const asked = stored_document.find("trials");
  const bool finished = asked != nullptr && asked->integer == scenario.trials &&
                        scenario.trials - accumulator.trials() < chunk_size;
  if (!outdated.empty() && accumulator.trials() < scenario.trials && !finished) {
    throw InputError(
        fmt::format("{} is from an earlier Kalmark, and no trials can be added to it: {}. Give "
                    "--trials {} for its stored results, or start again in another folder.",
                    origin, outdated, accumulator.trials()));
  }
  return {instruction_set, outdated};
} catch (const DamagedArchive&) {
  throw InputError(origin + " is damaged, or is no checkpoint. Leave out --resume to start again.");
}

std::optional<CheckpointLabel> read_checkpoint_label(std::string_view bytes) try {
  std::uint64_t sum = 0;
  if (!bytes.starts_with(magic) || bytes.size() < magic.size() + sizeof sum) return std::nullopt;
  const std::string_view body = bytes.substr(0, bytes.size() - sizeof sum);
  ArchiveReader(bytes.substr(body.size()))(sum);
  if (sum != checksum(body)) return std::nullopt;
  ArchiveReader archive(body.substr(magic.size()));
  CheckpointLabel label;
  std::uint32_t version = 0;
  archive(version);
  if (version > checkpoint_format_version) return label;
  CheckpointHeader header;
  header.transfer(archive);
  label.scenario = header.scenario;
  std::int64_t in_groups = 0;
  archive(in_groups);
  const Value document = parse_toml(label.scenario, "the checkpoint");
  const Value* const trials = document.find("trials");
  label.lacks_groups = trials == nullptr || double(in_groups) + double(header.chunk_size) *
                                                                    Accumulator::chunks_per_group <=
                                                trials->number;
  return label;
} catch (const DamagedArchive&) {
  return std::nullopt;
}

}  // namespace kalmark::detail
