// The papers' models.

#include <algorithm>

#include "scenarios/models/paper_model.hpp"

namespace kalmark::detail {

namespace {

struct PaperModel {
  std::string_view kind;
  PaperSetup (*read)(Section&, const World&);
};

}  // namespace

// The first is the default.
constexpr PaperModel model_table[] = {
    {"young-chellappa", read_model<struct young_chellappa>},
    {"iu-wohn", read_model<struct iu_wohn>},
    {"broida", read_model<struct broida>},
    {"jwo", read_model<struct jwo>},
    {"aitken-schwartz", read_model<struct aitken_schwartz>},
};

Texts paper_model_kinds() {
  Texts kinds;
  for (const PaperModel& model : model_table) kinds.emplace_back(model.kind);
  return kinds;
}

PaperSetup PaperModelReader::operator()(Section& root) {
  Section& keys = root.section("model", "What the filters believe");
  const std::string kind = keys.choice("kind", paper_model_kinds(), "one of");
  PaperSetup setup = std::ranges::find(model_table, kind, &PaperModel::kind)->read(root, world_);

  Reading reading;
  const Value resolved = keys.resolved();
  if (readings_.empty()) first_keys_ = resolved;
  for (const Value& item : resolved.items) {
    // A copy holds only the keys that it sets, and an empty table where it sets none.
    const Value* const first = first_keys_.find(item.key);
    if ((first != nullptr && to_inline_toml(*first) == to_inline_toml(item)) ||
        (item.kind == Value::Kind::table && item.items.empty()))
      continue;
    const bool is_noise = item.key == "process_noise" || item.key.ends_with("_sigma");
    (is_noise ? reading.noise : reading.structure) += item.key + "=" + to_inline_toml(item) + "\n";
  }
  const auto earlier = std::ranges::find(readings_, reading.structure, &Reading::structure);
  const bool shares = setup.trace && earlier != readings_.end();
  if (shares) {
    setup.model = earlier->setup.model;
    setup.true_states = earlier->setup.true_states;
  } else {
    if (setup.trace) setup.trace(setup);
    setup.model->kind = kind;
    setup.model->channels = world_.sensor.channels(world_.point_count());
  }
  setup.schedule =
      shares && earlier->noise == reading.noise
          ? earlier->setup.schedule
          : make_schedule(*setup.model, setup.process_noise.function(), world_.times, usual_dt_);
  if (earlier == readings_.end()) {
    reading.setup = setup;
    readings_.push_back(std::move(reading));
  }
  return setup;
}

}  // namespace kalmark::detail
