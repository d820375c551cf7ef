#include "core/model/plain_function.hpp"
#include "kalmark/error.hpp"
#include "scenarios/equations/parser.hpp"
#include "tests/fuzz/fuzz.hpp"

// What parses is traced, differentiated and run. It may read numbers, a vector and a matrix.
void kalmark::detail::fuzz(const std::string& bytes) {
  constexpr int size = 14;
  const Scope scope{{"x", {{}, 0}},
                    {"y", {{}, 1}},
                    {"v", {Shape::vector(3), 2}},
                    {"M", {Shape::matrix(3, 3), 5}}};
  try {
    const Shaped<Expression> parsed = parse_expression(bytes, scope);
    check(std::ssize(parsed.entries) == parsed.shape.size(), "has an entry for each place");
    Graph graph;
    const Exprs state = graph.inputs(Op::state, size);
    Exprs outputs;
    for (const Expression& entry : parsed.entries)
      outputs.push_back(entry.evaluate([&](int i) { return state[i]; }));
    const Function function = make_function(graph, outputs, {differentiate(graph, outputs), size},
                                            std::vector(outputs.size(), 1));
    const std::array<double, size> at{0.5, -2, 1, 0, 3, 1};
    check(PlainFunction(function).jacobian(at, {}).columns() == size, "has a slope by each state");
  } catch (const ExpressionError& error) {
    check(error.place <= bytes.size() && describe(error, bytes).ends_with('^'),
          "an error has a place");
  } catch (const InputError&) {
    check(bytes.find("interp") != std::string::npos || bytes.find("spline") != std::string::npos,
          "only a table is refused once it has parsed");
  }
}
