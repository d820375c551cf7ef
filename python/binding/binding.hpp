#pragma once

// The parts of kalmark._core, which passes calls on to the public C++ interface.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include "kalmark/kalmark.hpp"

namespace kalmark::python {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using WithoutGil = py::call_guard<py::gil_scoped_release>;

inline std::span<const double> span_of(const Array& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline std::vector<double> vector_of(const Array& array) {
  return {array.data(), array.data() + array.size()};
}

// These two give their strides. For want of them pybind11 before 2.12 reads the item's size from
// NumPy's descriptor, where NumPy 2 has moved it, and gets 0.
inline constexpr py::ssize_t item_size = sizeof(double);

inline Array array_of(std::span<const double> values) {
  return Array({std::ssize(values)}, {item_size}, values.data());
}

inline Array matrix_of(std::span<const double> values, py::ssize_t rows) {
  const py::ssize_t columns = std::ssize(values) / rows;
  return Array({rows, columns}, {columns * item_size, item_size}, values.data());
}

/// A mean and a square covariance.
inline py::tuple pair_of(const Estimate& estimate) {
  return py::make_tuple(
      array_of(estimate.mean),
      matrix_of(estimate.covariance, std::lround(std::sqrt(estimate.covariance.size()))));
}

/// From a kalmark.Model.
Model model_of(const py::handle& model);

void bind_filters(py::module_& module);
/// From a Python callable. Its filters throw once `stop` is set.
FilterFactory factory_of(py::object factory, std::shared_ptr<const std::atomic<bool>> stop);

}  // namespace kalmark::python
