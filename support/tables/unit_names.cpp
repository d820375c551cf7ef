#include "support/tables/unit_names.hpp"

#include <algorithm>
#include <cctype>
#include <map>
#include <optional>
#include <string>

#include "support/tables/table_layout.hpp"

namespace kalmark::detail {
namespace {

/// The spellings of each, in lower case. A space parts them.
constexpr ColumnNames unit_spellings[]{"m meter meters metre metres",
                                       "km kilometer kilometers kilometre kilometres",
                                       "cm centimeter centimeters centimetre centimetres",
                                       "mm millimeter millimeters millimetre millimetres",
                                       "um \u00B5m \u03BCm micron microns",
                                       "nm",
                                       "ft foot feet",
                                       "in inch inches",
                                       "mi mile miles",
                                       "nmi",
                                       "px pixel pixels",
                                       "s sec secs second seconds",
                                       "ms msec",
                                       "us \u00B5s \u03BCs usec",
                                       "ns nsec",
                                       "min minute minutes",
                                       "h hr hour hours",
                                       "hz",
                                       "khz",
                                       "rpm",
                                       "rad rads radian radians",
                                       "mrad",
                                       "urad \u00B5rad \u03BCrad",
                                       "deg degs degree degrees \u00B0",
                                       "cdeg",
                                       "arcmin",
                                       "arcsec",
                                       "grad gon",
                                       "rev turn turns",
                                       "kn kt kts knot knots",
                                       "mph",
                                       "g",
                                       "mg",
                                       "kg",
                                       "lb lbs",
                                       "n",
                                       "v volt volts",
                                       "mv",
                                       "kv",
                                       "a amp amps ampere amperes",
                                       "ma",
                                       "ah",
                                       "mah",
                                       "w watt watts",
                                       "kw",
                                       "mw",
                                       "wh",
                                       "kwh",
                                       "ohm ohms \u03A9",
                                       "mohm",
                                       "pa",
                                       "hpa mbar",
                                       "kpa",
                                       "mpa",
                                       "bar",
                                       "psi",
                                       "k kelvin",
                                       "c degc \u00B0c celsius",
                                       "f degf \u00B0f fahrenheit",
                                       "t tesla",
                                       "ut \u00B5t \u03BCt",
                                       "nt",
                                       "gauss",
                                       "% percent"};

/// What stands for a quotient, or for a power.
constexpr std::pair<std::string_view, std::string_view> abbreviations[]{
    {"mps", "m/s"},  {"dps", "deg/s"}, {"kph", "km/h"}, {"kmh", "km/h"}, {"\u00B2", "2"},
    {"\u00B3", "3"}, {"\u00B9", "1"},  {"\u207B", "-"}, {"\u00B7", " "}, {" per ", "/"}};

/// The exponent of each of those units.
using Exponents = std::map<std::ptrdiff_t, int>;

std::optional<Exponents> exponents_of(std::string_view label) {
  std::string text(label);
  for (char& c : text) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  for (const auto& [brief, full] : abbreviations) {
    for (auto at = text.find(brief); at != std::string::npos; at = text.find(brief, at + 1)) {
      if (at == 0 || brief != "mps" || text[at - 1] != 'a') text.replace(at, brief.size(), full);
    }
  }
  constexpr std::string_view signs = " */.^-0123456789";
  Exponents exponents;
  for (std::size_t at = text.find_first_not_of(signs), last = 0; at != std::string::npos;
       at = text.find_first_not_of(signs, last)) {
    const bool divides = text.substr(last, at - last).find('/') != std::string::npos;
    last = std::min(text.find_first_of(signs, at), text.size());
    const std::string word = text.substr(at, last - at);
    const auto* const unit = std::ranges::find_if(
        unit_spellings, [&](ColumnNames names) { return is_among(word, names); });
    if (unit == std::end(unit_spellings)) return std::nullopt;
    std::size_t power = std::min(text.find_first_not_of("^*", last), text.size());
    const bool negative = text[power] == '-';
    power += negative ? 1 : 0;
    const int size =
        std::isdigit(static_cast<unsigned char>(text[power])) != 0 ? text[power] - '0' : 1;
    exponents[unit - unit_spellings] += negative != divides ? -size : size;
  }
  return exponents.empty() ? std::nullopt : std::optional(exponents);
}

}  // namespace

bool is_known_unit(std::string_view label) { return exponents_of(label).has_value(); }

bool units_differ(std::string_view a, std::string_view b) {
  return is_known_unit(a) && is_known_unit(b) && !units_agree(a, b);
}

bool units_agree(std::string_view a, std::string_view b) {
  return is_known_unit(a) && exponents_of(a) == exponents_of(b);
}

}  // namespace kalmark::detail
