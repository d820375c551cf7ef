// The program's entry. Its exit status is 0 when done, 2 for bad input, and 1 for any other
// failure.

#include <csignal>
#include <cstdio>
#include <thread>

#include "cli/cluster.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "kalmark/error.hpp"
#include "support/float_mode.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

void describe(const Arguments& arguments) {
  if (is_helper_rank()) return;
  if (arguments.command == "list") list_command();
  if (arguments.command == "show") show_command(arguments);
}

void work(Arguments arguments, Cluster* cluster) {
  const std::string& command = arguments.command;
  if (cluster != nullptr && arguments.threads == 0) arguments.threads = cluster->default_threads();
  const bool shares_trials = command == "run" || command == "sweep";
  if (shares_trials || cluster == nullptr || cluster->rank() == 0) execute(arguments, cluster);
}

int fail(const std::string& message, int status, Cluster* cluster) {
  // Most errors strike every rank. The first gets time to report and end the others.
  if (cluster != nullptr && cluster->rank() > 0)
    std::this_thread::sleep_for(std::chrono::seconds(2));
  std::fflush(stdout);
  warn(message);
  if (cluster != nullptr) cluster->abort(status);
  return status;
}

}  // namespace
}  // namespace kalmark::detail

int main(int argc, char** argv) {
  using namespace kalmark::detail;
  std::signal(SIGXFSZ, SIG_IGN);  // A file over the size limit is then an error like a full disk.
  front_is_program = true;
  std::unique_ptr<Cluster> cluster;
  try {
    const std::optional<Arguments> arguments = parse_arguments(argc, argv);
    if (!arguments) return 0;
    const LibraryCall call;
    if (arguments->command == "list" || arguments->command == "show") {
      describe(*arguments);
    } else {
      if (!arguments->no_mpi) cluster = join_cluster();
      work(*arguments, cluster.get());
    }
    if (std::fflush(stdout) != 0) throw std::runtime_error("Cannot write to standard output.");
    return 0;
  } catch (const kalmark::InputError& error) {
    return fail(error.what(), 2, cluster.get());
  } catch (const std::bad_alloc&) {
    return fail("Out of memory. Use fewer frames, points, filters or --threads.", 1, cluster.get());
  } catch (const std::exception& error) {
    return fail(error.what(), 1, cluster.get());
  }
}
