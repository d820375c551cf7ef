// Experiments and their results. All that takes time runs without the GIL.

#include <mutex>

#include "python/binding/binding.hpp"

namespace kalmark::python {
namespace {

/// What the working threads and the waiting one share, so that the former need no GIL.
struct Watch {
  std::atomic<bool> stop = false;
  std::mutex mutex;
  std::pair<double, std::string> progress;
  std::vector<std::string> warnings;
};

Monitor monitor_of(const std::shared_ptr<Watch>& watch) {
  return {[watch](double share, const std::string& label) {
            const std::scoped_lock lock(watch->mutex);
            watch->progress = {share, label};
          },
          [watch](const std::string& warning) {
            const std::scoped_lock lock(watch->mutex);
            watch->warnings.push_back(warning);
          },
          &watch->stop};
}

/// For each column its name, its values, whether they are whole, and its labels if it is text.
py::list table_of(const Outcome& outcome, const std::string& name) {
  using Type = Outcome::Column::Type;
  py::list columns;
  for (const Outcome::Column& column : outcome.table(name))
    columns.append(
        py::make_tuple(column.name, array_of(column.values), column.type == Type::whole,
                       column.type == Type::text ? py::cast(column.labels) : py::none()));
  return columns;
}

void bind_results(py::module_& module) {
  using Name = const std::string&;
  using Own = const Outcome&;
  py::class_<Outcome>(module, "Outcome")
      .def(py::init(&Outcome::load))
      .def("save", [](Own own) { return py::bytes(own.save()); })
      .def("summary", &Outcome::summary)
      .def("json", &Outcome::json)
      .def("table", table_of)
      .def("report", &Outcome::report, WithoutGil())
      .def("write", &Outcome::write, WithoutGil())
      .def("times", [](Own own) { return array_of(Estimates(own).times()); })
      .def("values", [](Own own, Name filter,
                        Name state) { return array_of(Estimates(own).values(filter, state)); })
      .def("deviations", [](Own own, Name filter, Name state) {
        return array_of(Estimates(own).deviations(filter, state));
      });
}

void bind_experiment(py::module_& module) {
  using Texts = std::vector<std::string>;
  using Own = const Experiment&;
  using Shared = const std::shared_ptr<Watch>&;
  py::class_<Watch, std::shared_ptr<Watch>>(module, "Watch")
      .def(py::init())
      .def("stop", [](Watch& watch) { watch.stop = true; })
      .def("poll", [](Watch& watch) {
        const std::scoped_lock lock(watch.mutex);
        return std::tuple(watch.progress.first, watch.progress.second,
                          std::exchange(watch.warnings, {}));
      });
  py::class_<Log>(module, "Log")
      .def(py::init())
      .def("add_file", [](Log& log, const std::filesystem::path& file) { log.add_file(file); })
      .def("add_text", [](Log& log, std::string table) { log.add_text(std::move(table)); });
  py::class_<Experiment>(module, "Experiment")
      .def(py::init(
          [](const py::object& scenario, const Texts& settings, int threads, Shared watch) {
            Experiment own = py::isinstance<py::str>(scenario)
                                 ? Experiment(scenario.cast<std::string>())
                                 : Experiment(model_of(scenario));
            for (const std::string& setting : settings)
              own.set(setting.substr(0, setting.find('=')), setting.substr(setting.find('=') + 1));
            return own.threads(threads).monitor(monitor_of(watch));
          }))
      .def("add_filter",
           [](Experiment& own, const std::string& name, py::object factory, Shared watch) {
             own.add_filter(name, factory_of(std::move(factory), {watch, &watch->stop}));
           })
      .def("filters", [](Experiment& own, const Texts& names) { own.filters(names); })
      .def("apply", [](Experiment& own, const Outcome& tuned) { own.apply(Tuned(tuned)); })
      .def("out", [](Experiment& own, const std::filesystem::path& folder,
                     bool report) { own.out(folder, report); })
      .def(
          "run", [](Own own, const Log& log) -> Outcome { return own.run_along(log); },
          WithoutGil())
      .def("sweep", &Experiment::sweep_along, WithoutGil())
      .def(
          "filter", [](Own own, const Log& log) -> Outcome { return own.filter(log); },
          WithoutGil())
      .def("track", &Experiment::track, WithoutGil())
      .def("export", &Experiment::export_headers, WithoutGil())
      .def(
          "fit",
          [](Own own, const Log& log, const Texts& ranges, int budget) -> Outcome {
            return own.fit(log, ranges, budget);
          },
          WithoutGil())
      .def(
          "tune",
          [](Own own, const Texts& ranges, int budget, std::int64_t trials,
             bool consistent) -> Outcome {
            return own.tune(ranges, {budget, trials, consistent});
          },
          WithoutGil());
  module.def(
      "reproduce",
      [](const std::string& paper, const Texts& settings, const Texts& filters, int threads,
         Shared watch, const std::optional<std::filesystem::path>& out, bool report) {
        return reproduce({paper, settings, filters, threads, monitor_of(watch), out, report});
      },
      WithoutGil());
}

}  // namespace
}  // namespace kalmark::python

PYBIND11_MODULE(_core, module) {
  using namespace kalmark::python;
  module.attr("version") = KALMARK_VERSION;
  const py::handle error =
      py::register_local_exception<kalmark::InputError>(module, "InputError", PyExc_ValueError);
  error.attr("__module__") = "kalmark";
  error.attr("__doc__") = "Bad input. The message names the file, line or key, and how to mend it.";
  module.def("spline", kalmark::curves::spline_value);
  bind_filters(module);
  bind_results(module);
  bind_experiment(module);
}
