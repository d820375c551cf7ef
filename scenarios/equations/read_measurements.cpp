#include "scenarios/equations/read_measurements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "scenarios/equations/measured_rotation.hpp"
#include "support/limits.hpp"
#include "support/settings/components.hpp"

namespace kalmark::detail {
namespace {

/// What rounding may leave in an expression that should come to a whole number.
constexpr double whole_number_slack = 1e-9;

/// By default the least.
std::vector<int> read_frames(const Entry& entry, const std::string& key, int least,
                             const std::string& help) {
  if (!entry.table.has(key)) return std::vector(entry.shape.size(), least);
  std::vector<int> frames;
  for (const double value : entry.constants(key, Sign::any, help, true, least)) {
    if (std::abs(value - std::round(value)) > whole_number_slack || value < least - 0.5 ||
        value > limits::frames)
      entry.table.fail(
          key, fmt::format("comes to {}. Use a whole number from {} to the limit of {}.", value,
                           least, limits::frames));
    frames.push_back(static_cast<int>(std::round(value)));
  }
  return frames;
}

class MeasurementReader {
 public:
  MeasurementReader(LawReader& laws, Equations& equations) : laws_(laws), equations_(equations) {}

  void read(Section& table) {
    Entry entry(table, "measurement", count_++, *laws_.vocabulary);
    const bool is_rotation = table.has("rotation");
    if (is_rotation) {
      read_rotation(entry);
    } else {
      read_value(entry);
    }
    if (equations_.channels.size() > limits::measurements)
      table.fail("value", fmt::format("takes the measurements past the limit of {}. Use fewer.",
                                      limits::measurements));
    laws_.tunables.add_level(
        entry, {entry.key + ".sigma", Tunable::Kind::deviation, {}, 0, false},
        laws_.read_level(entry, "sigma", Section::required, "of its noise", sigmas_),
        "model.measurement_noise_scale");
    // A rotation's axes arrive together.
    if (is_rotation) entry.shape = {};
    for (const auto& [pace, condition] : read_arrivals(entry)) {
      equations_.paces.insert(equations_.paces.end(), is_rotation ? 3 : 1, pace);
      conditions_.insert(conditions_.end(), is_rotation ? 3 : 1, condition);
    }
  }

  void finish(bool simulated) {
    laws_.finish(values_, &Laws::measure, &Model::measure, &Model::true_measure);
    laws_.finish(sigmas_, &Laws::sigmas);
    for (const auto& [table, first] : rotations_) require_rotation(*table, first);
    for (Laws* own : {&equations_.believed, &equations_.truth})
      own->measure = with_rotation_vectors(own->measure, equations_.channels);
    if (!simulated || !(has_conditions_ || conditions_are_coded())) return;
    equations_.conditions = laws_.gather(conditions_, &Model::when);
    equations_.conditions_vary_with_path =
        std::ranges::any_of(conditions_, [](const std::optional<Formula>& condition) {
          return !condition || condition->uses > Uses::clock;
        });
  }

 private:
  bool conditions_are_coded() const { return laws_.code != nullptr && laws_.code->when; }

  void read_value(Entry& entry) {
    entry.read_size(limits::measurements);
    const Value* value = entry.table.peek("value");
    if (value != nullptr && value->kind == Value::Kind::table) value = value->find(all_components);
    if (value != nullptr && entry.shape.rank() == 0)
      entry.shape = laws_.vocabulary->parse(entry.table, "value", *value, {Uses::all}).shape;
    if (entry.shape.rank() == 2)
      entry.table.fail("value",
                       fmt::format("is {}. Give a number or a vector, or measure an attitude "
                                   "with the key 'rotation'.",
                                   entry.shape.text()));
    laws_.read_equation(entry, "value", entry.shape, true, "without noise", values_);
    const Texts names = entry.names();
    const std::vector<Unit> units = entry.units();
    const bool is_geodetic =
        entry.table.has("geodetic") &&
        entry.table.boolean("geodetic", false, "a log has latitude, longitude and height");
    if (is_geodetic) {
      read_geodetic_columns(entry);
    } else {
      std::vector<Signal> signals = entry.signals(names, "column", names, units);
      entry.read_calibration(signals);
      std::ranges::move(signals, std::back_inserter(equations_.columns.measurements));
    }
    read_skip_repeats(entry, names.size());
    for (std::size_t i = 0; i < names.size(); ++i)
      equations_.channels.push_back(
          {.name = names[i], .turn = units[i].turn, .unit = units[i].label});
  }

  /// Before its channels. `signals` has one for each, and may have one more.
  void add_compound(CompoundColumns::Kind kind, int channels, const std::vector<Signal>& signals) {
    LogColumns& columns = equations_.columns;
    columns.compounds.push_back(
        {kind, static_cast<int>(equations_.channels.size()), channels,
         std::ssize(signals) > channels ? std::optional(signals.back()) : std::nullopt});
    std::copy_n(signals.begin(), channels, std::back_inserter(columns.measurements));
  }

  void read_geodetic_columns(const Entry& entry) {
    const int size = entry.shape.size();
    if (size < 2 || size > 3)
      entry.table.fail(
          "value",
          fmt::format("is {}, and a geodetic fix is a vector of east, north and perhaps up.",
                      entry.shape.text()));
    const Value* const listed = entry.table.peek("column");
    if (listed != nullptr && listed->kind == Value::Kind::text)
      entry.table.fail("column", R"(needs a list for a geodetic fix, like ["lat", "lon", "alt"].)");
    Texts headings{"latitude", "longitude", "height"};
    Texts names = entry.names();
    if (size == 2 && listed != nullptr && listed->items.size() == 3)
      names.push_back(entry.name + "_height");
    headings.resize(names.size());
    std::vector<Signal> signals =
        entry.signals(names, "column", headings, {{"deg"}, {"deg"}, {"m"}});
    entry.read_calibration(signals);
    add_compound(CompoundColumns::Kind::geodetic, size, signals);
  }

  /// For the last `count` columns, which are the entry's.
  void read_skip_repeats(Entry& entry, std::size_t count) {
    if (!entry.table.has("skip_repeats")) return;
    const bool skips =
        entry.table.boolean("skip_repeats", false, "a log's repeated values are not used");
    for (Signal& signal : std::span(equations_.columns.measurements).last(count))
      signal.skips_repeats = skips;
  }

  void read_rotation(Entry& entry) {
    Section& table = entry.table;
    for (const char* key : {"value", "size", "unit", "angle"}) {
      if (table.sets(key))
        table.fail(
            key,
            "cannot stand beside 'rotation', whose error is three angles in radians. Remove it.");
    }
    rotations_.emplace_back(&table, static_cast<int>(values_.believed.size()));
    const Shape matrix = Shape::matrix(3, 3);
    // A model in C++ marks a rotation that its function gives.
    if (laws_.code != nullptr && table.peek("rotation")->kind == Value::Kind::boolean) {
      table.boolean("rotation", true, "");
      for (FormulaList* list : {&values_.believed, &values_.truth})
        list->resize(list->size() + matrix.size());
    } else {
      laws_.read_equation(entry, "rotation", matrix, false, "the matrix that is measured", values_);
    }
    entry.shape = Shape::vector(3);
    Texts names;
    for (const char* part : {"_qx", "_qy", "_qz", "_qw"}) names.push_back(entry.name + part);
    std::vector<Signal> signals = entry.signals(names, "column", names);
    entry.read_calibration(signals);
    add_compound(CompoundColumns::Kind::quaternion, 3, signals);
    read_skip_repeats(entry, 3);
    for (int axis = 0; axis < 3; ++axis)
      equations_.channels.push_back(
          {.name = entry.names()[axis], .axis = axis, .is_rotation = true, .unit = "rad"});
  }

  /// In which frames, and on which condition, a simulation takes each component.
  std::vector<std::pair<Equations::Pace, std::optional<Formula>>> read_arrivals(
      const Entry& entry) {
    const std::vector<int> every =
        read_frames(entry, "every", 1, "it comes in every so many frames");
    const std::vector<int> first = read_frames(entry, "first_frame", 0, "from this one on");
    const FormulaList when = entry.given("when", entry.shape, {Uses::signals},
                                         "a simulation takes it where this is not 0");
    has_conditions_ = has_conditions_ || entry.table.has("when");
    std::vector<std::pair<Equations::Pace, std::optional<Formula>>> arrivals;
    arrivals.reserve(when.size());
    for (std::size_t i = 0; i < when.size(); ++i)
      arrivals.emplace_back(Equations::Pace{every[i], first[i]},
                            when[i] || conditions_are_coded() ? when[i] : Formula{Expression(1)});
    return arrivals;
  }

  /// At the guess, as far as that decides it. `first` is its place among the values.
  void require_rotation(const Section& table, int first) const {
    Graph graph;
    const Numbers& guess = equations_.prior.mean;
    const Expr unknown = graph.input(Op::parameter, 0);
    const auto [inputs, disturbances] = laws_.vocabulary->inputs_and_disturbances();
    const Exprs values = equations_.believed.measure({{guess.begin(), guess.end()},
                                                      graph.inputs(Op::input, inputs),
                                                      Exprs(disturbances),
                                                      0,
                                                      unknown,
                                                      0});
    if (is_no_rotation(std::span(values).subspan(first, 9)))
      table.fail("rotation",
                 "is no rotation matrix at the guess. Its rows must be of unit length, at "
                 "right angles and right-handed.");
  }

  LawReader& laws_;
  Equations& equations_;
  std::size_t count_ = 0;
  BelievedAndTrue values_;  ///< With nine for a rotation.
  BelievedAndTrue sigmas_;
  FormulaList conditions_;
  bool has_conditions_ = false;
  std::vector<std::pair<const Section*, int>> rotations_;
};

Correlation read_measurement_correlation(Section& noise, int size, const LawReader& laws) {
  const Matrix matrix =
      laws.read_covariance(noise, "correlation", size, "between the measurements");
  for (int i = 0; i < matrix.rows(); ++i) {
    if (std::abs(matrix[i][i] - 1) > whole_number_slack)
      noise.fail(
          "correlation",
          "is no correlation matrix. Put ones on its diagonal, and the sizes in each 'sigma'.");
  }
  return Correlation(matrix);
}

}  // namespace

void read_measurements(Section& tables, Section& settings, bool simulated, LawReader& laws,
                       Equations& equations) {
  MeasurementReader reader(laws, equations);
  for (Section* table : tables.sections("measurement", limits::measurements)) reader.read(*table);
  reader.finish(simulated);
  equations.correlation =
      read_measurement_correlation(settings.section("noise", "Of the measurements"),
                                   static_cast<int>(equations.channels.size()), laws);
}

}  // namespace kalmark::detail
