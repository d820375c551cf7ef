#include "scenarios/equations/functions.hpp"

#include <algorithm>
#include <numbers>

#include "core/symbolic/graph.hpp"

namespace kalmark::detail {
namespace {

using Args = std::span<const Expr>;
using Arrays = const std::vector<Terms>&;

/// What is neither below nor above zero is zero, or has no value and keeps none.
Expr sign_of(const Expr& x) {
  return if_less(x, 0, -1, if_less(0, x, 1, Graph::may_be_undefined(x) ? frozen(x) : 0));
}

Expr square_root_of(Args x) { return sqrt(x[0]); }

/// NumPy's: a number multiplies each element.
Terms dot_product(Expansion& expansion, Arrays x) {
  const bool scales = x[0].shape.rank() == 0 || x[1].shape.rank() == 0;
  return scales ? expansion.each(times, x) : expansion.product(x[0], x[1]);
}

/// Euclid's, and Frobenius's for a matrix.
Terms norm_of(Expansion& expansion, Arrays x) {
  return expansion.each(square_root_of, {expansion.sum(expansion.each(times, {x[0], x[0]}))});
}

template <Interpolation Kind>
Terms table_at(Expansion& expansion, Arrays arguments) {
  const auto table = [](Args x) {
    const std::size_t knots = x.size() / 2;
    return interpolate(Kind, x[0], x.subspan(1, knots), x.last(knots));
  };
  return expansion.look_up(table, arguments[0], arguments[1], arguments[2]);
}

constexpr Builtin all_builtins[]{
    {"abs", 1, [](Args x) { return abs(x[0]); }},
    {"acos", 1, [](Args x) { return acos(x[0]); }},
    {"asin", 1, [](Args x) { return asin(x[0]); }},
    {"atan", 1, [](Args x) { return atan(x[0]); }},
    {"atan2", 2, [](Args x) { return atan2(x[0], x[1]); }},
    {"ceil", 1, [](Args x) { return -floor(-x[0]); }},
    {"cos", 1, [](Args x) { return cos(x[0]); }},
    {"cosh", 1, [](Args x) { return cosh(x[0]); }},
    {"cross", 2, nullptr, [](Expansion& e, Arrays x) { return e.cross(x[0], x[1]); }},
    {"degrees", 1, [](Args x) { return x[0] * (180 / std::numbers::pi); }},
    {"dot", 2, nullptr, dot_product},
    {"exp", 1, [](Args x) { return exp(x[0]); }},
    {"floor", 1, [](Args x) { return floor(x[0]); }},
    {"hypot", 2, [](Args x) { return hypot(x[0], x[1]); }},
    {"if_less", 4, [](Args x) { return if_less(x[0], x[1], x[2], x[3]); }},
    {"interp", 3, nullptr, table_at<Interpolation::linear>},
    {"ln", 1, [](Args x) { return log(x[0]); }},
    {"log", 1, [](Args x) { return log(x[0]); }},
    {"log10", 1, [](Args x) { return log(x[0]) * std::numbers::log10e; }},
    {"max", 2, [](Args x) { return max(x[0], x[1]); }},
    {"min", 2, [](Args x) { return min(x[0], x[1]); }},
    {"norm", 1, nullptr, norm_of},
    {"pow", 2, [](Args x) { return pow(x[0], x[1]); }},
    {"radians", 1, [](Args x) { return x[0] * (std::numbers::pi / 180); }},
    {"sign", 1, [](Args x) { return sign_of(x[0]); }},
    {"sin", 1, [](Args x) { return sin(x[0]); }},
    {"sinc", 1, [](Args x) { return curves::sinc(x[0]); }},
    {"sinh", 1, [](Args x) { return sinh(x[0]); }},
    {"spline", 3, nullptr, table_at<Interpolation::monotone_cubic>},
    {"sqrt", 1, square_root_of},
    {"sum", 1, nullptr, [](Expansion& e, Arrays x) { return e.sum(x[0]); }},
    {"tan", 1, [](Args x) { return tan(x[0]); }},
    {"tanh", 1, [](Args x) { return tanh(x[0]); }},
    {"transpose", 1, nullptr, [](Expansion& /*e*/, Arrays x) { return transposed(x[0]); }},
    {"wrap", 1, [](Args x) { return wrapped(x[0]); }},
};

}  // namespace

std::span<const Builtin> builtins() { return all_builtins; }

const Builtin* find_builtin(std::string_view name) {
  const auto* const found = std::ranges::find(all_builtins, name, &Builtin::name);
  return found == std::end(all_builtins) ? nullptr : found;
}

}  // namespace kalmark::detail
