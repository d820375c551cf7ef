#include "support/tables/table_reader.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <algorithm>
#include <random>
#include <tuple>

#include "support/joined.hpp"
#include "support/tables/text_file.hpp"
#include "tests/refusal.hpp"

namespace kalmark::detail {
namespace {

using Rows = std::vector<std::tuple<std::string, double, double>>;
using testing::HasSubstr;

Rows read(const std::string& bytes) {
  const std::string text = decode_text(bytes, "f");
  TableReader table(text, "f", std::array<ColumnNames, 3>{"label", "x", "y"});
  const std::array columns{table.require("label"), table.require("x"), table.require("y")};
  Rows rows;
  while (table.next()) {
    const double x = table.number(columns[1]);
    rows.emplace_back(table.text(columns[0]), x, table.number(columns[2]));
  }
  return rows;
}

bool coin() { return *rc::gen::element(false, true); }

std::string any_of(std::vector<std::string> choices) {
  return *rc::gen::elementOf(std::move(choices));
}

struct Dialect {
  std::string separator = any_of({",", ", ", ";", "\t", " ", "   ", "|"});
  std::string line_end = any_of({"\n", "\r\n", "\r"});
  bool decimal_comma = coin();
  bool quote_all = coin();
  bool trailing = coin();
  unsigned column_order = *rc::gen::inRange(0U, 1000U);

  std::string number(double value) const {
    std::string text = coin() ? fmt::format("{:.4f}", value) : fmt::format("{:+.9E}", value);
    if (decimal_comma) std::replace(text.begin(), text.end(), '.', ',');
    return text;
  }

  std::string line(std::vector<std::string> cells) const {
    std::shuffle(cells.begin(), cells.end(), std::minstd_rand(column_order));
    for (std::string& cell : cells) {
      if (!quote_all && cell.find_first_of(separator + "\"\n") == std::string::npos) continue;
      std::string quoted = "\"";
      for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
      cell = quoted + '"';
    }
    return fmt::format("{}{}{}", joined(cells, separator), trailing ? separator : "", line_end);
  }
};

RC_GTEST_PROP(TableReader, ReadsBackAnyDialect, ()) {
  const Dialect dialect;
  std::string text = any_of({"", "\uFEFF"});
  if (coin()) text += "sep=" + dialect.separator.substr(0, 1) + dialect.line_end;
  text += any_of({"", "Run 12, left camera", "# x and y are in pixels"}) + dialect.line_end;
  const bool header_in_comment = coin();
  if (header_in_comment) text += any_of({"#", "# ", "% "});
  text += dialect.line({any_of({"label", "LABEL"}), any_of({"x", "X [px]"}), "y", "note"});
  Rows rows(*rc::gen::inRange(1, 8));
  for (auto& [label, x, y] : rows) {
    label = any_of({"7", "é", "a b", "a,b;c", "say \"so\"", "two\nlines"});
    if (header_in_comment && &label == &std::get<0>(rows[0])) label = "p1";
    x = *rc::gen::inRange(-99999, 99999) / 16.0;
    y = *rc::gen::inRange(-99999, 99999) / 16.0;
    text += dialect.line({label, dialect.number(x), dialect.number(y), "ok"});
    text += any_of({"", "\n", "# a \" remark\n", dialect.separator + "\n"});
  }
  RC_LOG() << text;
  RC_ASSERT(read(text) == rows);
}

TEST(TableReader, ReadsFormsThatPeopleSave) {
  for (const char* text : {
           "label;x;y\na;1.234,5;\u22122\n",
           "label\tx\ty\na\t1\u00A0234,5\t-2\n",
           "label,x,y\na,\"1,234.5\",-2.",
           "label\t\tx\t\ty\na\t\t1234.5\t-2\n",
           "label x [m s^-1] y (px)\na 1234.5 -2\n",
           "# columns: label x y; y points down\na,1234.5,-2\n",
           ",label,x,y,note\n0,a,1234.5,-2\n",
           "\"# one, two\",,\nlabel,x,y\na,1234.5,-2\nlabel,x,y\n",
       }) {
    EXPECT_EQ(read(text), (Rows{{"a", 1234.5, -2}})) << text;
  }
}

TEST(TableReader, SkipsRowsOfUnitsButNoData) {
  for (const char* text : {
           "label,x,y\n,px,px\na,1.5,-2\n",
           "label;x;y\n-;[m/s^2];(furlong)\na;1,5;-2\n",
           "label x y\nmm mm\na 1.5 -2\n",
           "# label,x,y\n1,\u00B5m,\u00B5m\na,1.5,-2\n",
           "label,x,y\nname,px,px\na,1.5,-2\nlabel,x,y\nname,px,px\n",
       }) {
    EXPECT_EQ(read(text), (Rows{{"a", 1.5, -2}})) << text;
  }
  EXPECT_EQ(read("label,x,y\nm,1,1\n"), (Rows{{"m", 1, 1}}));
  EXPECT_THAT(refusal([] { read("label,x,y\nm,lost,lost\na,1,2\n"); }), HasSubstr("f:2: 'lost'"));
  EXPECT_THAT(refusal([] { read("label,x,y\n,px,px\na,1,2\n,m,m\n"); }), HasSubstr("f:4: 'm'"));
}

TEST(TableReader, NamesTheLineAndTheCause) {
  for (const auto& fault : std::vector<std::pair<std::string, std::string>>{
           {"", "f: has no rows"},
           {"1,2,3\n", "f:1: no header"},
           {"\nlabel,x,why\na,1,2\n", "f:2: the header has no column 'y'"},
           {"label,x,y,X\na,1,2,3\n", "f:1: columns 2 and 4 are both named 'x'"},
           {"label,x,y\na,1,5,2,5\n", "f:2: has 5 cells"},
           {"#label,x,y\na,1,5,2,5\n", "f:2: has 5 cells"},
           {"label,x,y\n\"a\nb\",1,2\nc,1\n", "f:4: has 2 cells"},
           {"label,x,y\n\"a,1,2\nb,1,2\n", "f:2: a quoted cell"},
           {"label,x,y\na,1px,2\n", "f:2: '1px' in column 2 ('x') is not a number"},
           {"x,y,label\n#DIV/0!,2,a\n1,2,b\n", "f:2: '#DIV/0!' in column 1"},
           {"label,x,y\na,inf,2\n", "is not a number"},
           {"label,x,y\na,1e999,2\n", "out of range"},
           {"label;x;y\na;1.305.031;2\n", "is not a number"},
           {"label;x;y\na;1.234;2\nb;0,5;2\n", "f:2: '1.234' may be a decimal or thousands"},
           {"label\tx\ty\na\t998\t2\nb\t1,234\t2\n", "f:3: '1,234' may be a decimal or thousands"},
           {"label,x,y\n1" + std::string(most_cells, ','), "f:2: has more than"},
       }) {
    EXPECT_THAT(refusal([&] { read(fault.first); }), HasSubstr(fault.second));
  }
}

}  // namespace
}  // namespace kalmark::detail
