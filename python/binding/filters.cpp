// Kalmark's filters stepped from Python, and Python's stepped from Kalmark.

#include "python/binding/binding.hpp"

namespace kalmark::python {
namespace {

/// It may be copied and destroyed without the GIL.
std::shared_ptr<py::object> shared(py::object object) {
  return {new py::object(std::move(object)), [](py::object* own) {
            const py::gil_scoped_acquire gil;
            delete own;
          }};
}

/// Python may keep it after the run, when there is no system any more.
struct SystemHandle {
  const System& operator*() const {
    if (system == nullptr)
      throw InputError("This System's run has ended. Use it within your filter alone.");
    return *system;
  }

  const System* system = nullptr;
};

class PythonFilter final : public CustomFilter {
 public:
  PythonFilter(const py::object& factory, const System& system,
               std::shared_ptr<const std::atomic<bool>> stop)
      : handle_(new SystemHandle{&system}),
        expiry_(handle_.get(), [](SystemHandle* own) { own->system = nullptr; }),
        filter_(shared(factory(handle_))),
        stop_(std::move(stop)) {}

  void start(const Estimate& prior) override {
    const py::gil_scoped_acquire gil;
    filter_->attr("start")(*pair_of(prior));
  }

  void predict(int frame) override {
    const py::gil_scoped_acquire gil;
    filter_->attr("predict")(frame);
  }

  Estimate update(int frame, std::span<const double> measurement) override {
    if (*stop_) throw std::runtime_error("Stopped.");
    const py::gil_scoped_acquire gil;
    const py::object result = filter_->attr("update")(frame, array_of(measurement));
    if (!(py::isinstance<py::tuple>(result) || py::isinstance<py::list>(result)) ||
        py::len(result) != 2)
      throw InputError("A filter's update returned no pair. Return (mean, covariance).");
    const py::sequence pair = result;
    return {vector_of(Array(pair[0])), vector_of(Array(pair[1]))};
  }

 private:
  std::shared_ptr<SystemHandle> handle_;
  std::unique_ptr<SystemHandle, void (*)(SystemHandle*)> expiry_;  ///< Also if the factory throws.
  std::shared_ptr<py::object> filter_;
  std::shared_ptr<const std::atomic<bool>> stop_;
};

void bind_system(py::module_& module) {
  using Handle = const SystemHandle&;
  py::class_<SystemHandle, std::shared_ptr<SystemHandle>>(
      module, "System",
      "The model on plain arrays, for a filter of your own. A step leads to `frame` from the one "
      "before.")
      .def_property_readonly("states", [](Handle s) { return (*s).states(); })
      .def_property_readonly("measurements", [](Handle s) { return (*s).measurements(); })
      .def_property_readonly(
          "error_size", [](Handle s) { return (*s).error_size(); },
          "Of covariances. A rotation has four states and three errors.")
      .def(
          "step",
          [](Handle s, int frame, const Array& x) {
            return array_of((*s).step(frame, span_of(x)));
          },
          py::arg("frame"), py::arg("state"), "f(x), without noise.")
      .def(
          "step_jacobian",
          [](Handle s, int frame, const Array& x) {
            return matrix_of((*s).step_jacobian(frame, span_of(x)), (*s).error_size());
          },
          py::arg("frame"), py::arg("state"), "F")
      .def(
          "process_noise",
          [](Handle s, int frame) {
            return matrix_of((*s).process_noise(frame), (*s).error_size());
          },
          py::arg("frame"), "Q")
      .def(
          "measure",
          [](Handle s, int frame, const Array& x) {
            return array_of((*s).measure(frame, span_of(x)));
          },
          py::arg("frame"), py::arg("state"), "h(x), without noise.")
      .def(
          "measure_jacobian",
          [](Handle s, int frame, const Array& x) {
            return matrix_of((*s).measure_jacobian(frame, span_of(x)), (*s).measurements());
          },
          py::arg("frame"), py::arg("state"), "H")
      .def(
          "measurement_noise",
          [](Handle s) { return matrix_of((*s).measurement_noise(), (*s).measurements()); }, "R")
      .def(
          "residual",
          [](Handle s, const Array& a, const Array& b) {
            return array_of((*s).residual(span_of(a), span_of(b)));
          },
          py::arg("a"), py::arg("b"),
          "a - b for measurements, the short way round where one is an angle.")
      .def(
          "retract",
          [](Handle s, const Array& x, const Array& error) {
            return array_of((*s).retract(span_of(x), span_of(error)));
          },
          py::arg("state"), py::arg("error"),
          "The state that lies this error from `state`. Without rotations it is their sum.");
}

}  // namespace

FilterFactory factory_of(py::object factory, std::shared_ptr<const std::atomic<bool>> stop) {
  return [own = shared(std::move(factory)), flag = std::move(stop)](const System& system) {
    const py::gil_scoped_acquire gil;
    return std::make_unique<PythonFilter>(*own, system, flag);
  };
}

void bind_filters(py::module_& module) {
  bind_system(module);
  py::class_<Filter>(module, "Filter")
      .def(py::init([](const py::handle& model, const std::string& kind, double dt,
                       const std::vector<std::string>& settings) {
        return Filter(model_of(model), kind, dt, settings);
      }))
      .def("set_inputs",
           [](Filter& filter, const Array& inputs) { filter.set_inputs(span_of(inputs)); })
      .def("predict", [](Filter& filter,
                         std::optional<double> dt) { dt ? filter.predict(*dt) : filter.predict(); })
      .def("update", [](Filter& filter, const Array& z) { return filter.update(span_of(z)); })
      .def("restart",
           [](Filter& filter, const Array& mean, const Array& covariance) {
             filter.restart({vector_of(mean), vector_of(covariance)});
           })
      .def("estimate", [](const Filter& filter) { return pair_of(filter.estimate()); })
      .def("save", [](const Filter& filter) { return py::bytes(filter.save()); })
      .def("load", &Filter::load)
      .def("nis", &Filter::nis)
      .def("mode_probabilities",
           [](const Filter& filter) { return array_of(filter.mode_probabilities()); });
}

}  // namespace kalmark::python
