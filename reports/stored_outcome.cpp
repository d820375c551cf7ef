#include "reports/stored_outcome.hpp"

#include "support/archive.hpp"

namespace kalmark::detail {
namespace {

constexpr std::string_view outcome_header = "Kalmark outcome 1\n";

/// Reads or writes, as its archive does.
struct OutcomeVisitor {
  template <class... Members>
  void all(Members&... members) {
    (visit(members), ...);
  }

  template <class T>
  void visit(T& value) {
    if constexpr (std::is_scalar_v<T>) {
      archive(value);
    } else if constexpr (std::is_scalar_v<typename T::value_type>) {
      archive.list(value);
    } else {
      std::uint64_t size = value.size();
      archive(size);
      if (archive.reader) value.resize(size);
      for (auto& item : value) visit(item);
    }
  }

  void visit(Matrix& matrix) {
    int rows = matrix.rows();
    int columns = matrix.columns();
    all(rows, columns);
    if (archive.reader) matrix = Matrix(rows, columns);
    for (double& cell : matrix.cells()) visit(cell);
  }

  void visit(Value& v) { all(v.kind, v.integer, v.number, v.text, v.items, v.key); }
  void visit(DataTable::Column& c) { all(c.name, c.type, c.values, c.labels); }
  void visit(DataTable& t) { all(t.name, t.columns); }
  void visit(Series& s) {
    all(s.label, s.colour, s.mark, s.x, s.y, s.low, s.high, s.symbol, s.label_at_point);
  }
  void visit(Axis& a) { all(a.label, a.log, a.names, a.range, a.reversed); }
  void visit(Panel& p) { all(p.title, p.x, p.y, p.series, p.heat, p.shade); }
  void visit(Figure& f) { all(f.name, f.caption, f.panels, f.columns, f.full_size); }
  void visit(Page::Placed& p) { all(p.figure, p.offset); }
  void visit(Page& p) { all(p.markup, p.figures); }
  void visit(FileList& f) { all(f.usual, f.optional, f.page); }
  void visit(Outcome::ShownTable& t) { all(t.cells, t.title); }
  void visit(Outcome::TextFile& f) { all(f.name, f.text); }
  void visit(Outcome& o) {
    all(o.headline, o.shown, o.answer, o.footnotes, o.summary, o.files, o.tables, o.texts, o.page,
        o.parts, o.prefix, o.indices);
  }

  Archive archive;
};

}  // namespace

std::string outcome_to_bytes(const Outcome& outcome) {
  OutcomeVisitor writer;
  writer.visit(const_cast<Outcome&>(outcome));  // An archive that writes changes nothing.
  return sealed(outcome_header, writer.archive.writer.bytes);
}

Outcome outcome_from_bytes(std::string_view bytes) {
  OutcomeVisitor reader{{ArchiveReader(unsealed(outcome_header, bytes))}};
  Outcome outcome;
  reader.visit(outcome);
  return outcome;
}

}  // namespace kalmark::detail
