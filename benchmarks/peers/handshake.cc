// The lossy handshake over ns-3's 802.11a ad hoc stack (ns-3 3.37).
//
//   g++ -std=c++17 -O2 handshake.cc -o handshake
//       -lns3-core -lns3-network -lns3-mobility -lns3-propagation -lns3-wifi
//   ./handshake users.txt links.txt [options]
//
// users.txt has a line `x y` (metres) for each user, whose ID is the line number from 0.
// links.txt has a line `u v weight` for each link. The result is one JSON document.

#include "lossy.h"

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/wifi-module.h>

#include <chrono>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <sstream>

using namespace ns3;

namespace
{

constexpr double TX_POWER_DBM = 20;
constexpr double PATH_LOSS_EXPONENT = 3.5;
constexpr double WAVELENGTH_M = 299792458 / 5.18e9;

struct Options
{
    std::string usersPath;
    std::string linksPath;
    double timeoutMs = 20;
    uint32_t maxRetries = 10;
    double startWindowMs = 10;
    uint64_t seed = 1;
};

struct Link
{
    uint32_t u;
    uint32_t v;
    double weight;
};

[[noreturn]] void
Refuse(const std::string& message)
{
    std::cerr << message << "\n";
    std::exit(2);
}

Options
ParseOptions(int argc, char** argv)
{
    // CommandLine reads only --name=value, while the Python peers also take --name value.
    std::vector<std::string> words;
    for (int i = 0; i < argc; ++i)
    {
        std::string word = argv[i];
        bool needsValue = word.rfind("--", 0) == 0 && word.find('=') == std::string::npos;
        words.push_back(needsValue && i + 1 < argc ? word + "=" + argv[++i] : word);
    }
    Options options;
    double rangeM = 30;
    CommandLine line;
    line.AddNonOption("users", "one line `x y` per user, in metres", options.usersPath);
    line.AddNonOption("links", "one line `u v weight` per link", options.linksPath);
    line.AddValue("range-m", "unused: the links say who is a neighbour", rangeM);
    line.AddValue("timeout-ms", "shortest wait before a proposal is repeated", options.timeoutMs);
    line.AddValue("max-retries", "unanswered repeats before giving a link up", options.maxRetries);
    line.AddValue("start-window-ms", "users start within this time", options.startWindowMs);
    line.AddValue("seed", "ns-3's run number", options.seed);
    line.Parse(words);
    if (options.linksPath.empty())
    {
        Refuse("Usage: handshake users.txt links.txt [options]; --help lists the options.");
    }
    if (!(options.timeoutMs > 0 && options.startWindowMs >= 0))
    {
        Refuse("--timeout-ms must be above 0, and --start-window-ms at least 0.");
    }
    return options;
}

template <typename Row, typename Parse>
std::vector<Row>
ReadRows(const std::string& path, const std::string& expected, Parse parse)
{
    std::ifstream file(path);
    if (!file)
    {
        Refuse("Cannot open " + path + ".");
    }
    std::vector<Row> rows;
    for (std::string line; std::getline(file, line);)
    {
        std::istringstream fields(line);
        if (!parse(fields, rows.emplace_back()))
        {
            Refuse(path + ", line " + std::to_string(rows.size()) + ": expected " + expected);
        }
    }
    return rows;
}

NetDeviceContainer
InstallRadios(const std::vector<Vector>& positions)
{
    NodeContainer nodes(positions.size());
    auto places = CreateObject<ListPositionAllocator>();
    for (const Vector& position : positions)
    {
        places->Add(position);
    }
    MobilityHelper mobility;
    mobility.SetPositionAllocator(places);
    mobility.Install(nodes);

    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::LogDistancePropagationLossModel",
                               "Exponent",
                               DoubleValue(PATH_LOSS_EXPONENT),
                               "ReferenceLoss",
                               DoubleValue(20 * std::log10(4 * M_PI / WAVELENGTH_M)));
    YansWifiPhyHelper phy;
    phy.SetChannel(channel.Create());
    phy.Set("TxPowerStart", DoubleValue(TX_POWER_DBM));
    phy.Set("TxPowerEnd", DoubleValue(TX_POWER_DBM));

    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                 "NonUnicastMode",
                                 StringValue("OfdmRate6Mbps"));
    return wifi.Install(phy, mac, nodes);
}

std::array<uint64_t, KIND_NAMES.size()> framesSent{};

void
CountFrame(Ptr<const Packet> frame, double /* txPowerW */)
{
    NS_ABORT_MSG_IF(frame->GetSize() != FRAME_BYTES, frame->GetSize() << " bytes on the air");
    Ptr<Packet> payload = frame->CreateFragment(HEADER_BYTES, PAYLOAD_BYTES);
    ++framesSent[Decode(payload).kind];
}

double
SecondsSince(std::chrono::steady_clock::time_point began)
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

void
PrintResult(const std::vector<Ptr<User>>& users, double seconds, double setupSeconds)
{
    uint32_t halfOpen = 0;
    uint32_t undecided = 0;
    Time termination;
    std::cout << std::setprecision(12) << "{\"seconds\": " << seconds
              << ", \"setup_seconds\": " << setupSeconds << ", \"pairs\": [";
    const char* separator = "";
    for (uint32_t id = 0; id < users.size(); ++id)
    {
        undecided += !users[id]->DecidedAt();
        termination = std::max(termination, users[id]->DecidedAt().value_or(Time()));
        std::optional<uint32_t> partner = users[id]->Partner();
        if (partner && users[*partner]->Partner() != id)
        {
            ++halfOpen;
        }
        else if (partner && id < *partner)
        {
            std::cout << separator << "[" << id << ", " << *partner << "]";
            separator = ", ";
        }
    }
    std::cout << "], \"frames\": {";
    uint64_t total = 0;
    for (size_t kind = 0; kind < KIND_NAMES.size(); ++kind)
    {
        std::cout << "\"" << KIND_NAMES[kind] << "\": " << framesSent[kind] << ", ";
        total += framesSent[kind];
    }
    std::cout << "\"total\": " << total << "}, \"termination_time_s\": " << termination.GetSeconds()
              << ", \"half_open\": " << halfOpen << ", \"undecided\": " << undecided << "}\n";
}

} // namespace

int
main(int argc, char** argv)
{
    Options options = ParseOptions(argc, argv);
    auto positions = ReadRows<Vector>(options.usersPath, "`x y`.", [](auto& fields, Vector& at) {
        return bool(fields >> at.x >> at.y);
    });
    auto links = ReadRows<Link>(
        options.linksPath,
        "`u v weight`, with u and v two users of " + options.usersPath + ".",
        [&](auto& fields, Link& link) {
            return fields >> link.u >> link.v >> link.weight && link.u != link.v &&
                   std::max(link.u, link.v) < positions.size();
        });

    auto began = std::chrono::steady_clock::now();
    RngSeedManager::SetRun(options.seed);
    NetDeviceContainer devices = InstallRadios(positions);
    auto uniform = CreateObject<UniformRandomVariable>();
    std::vector<Ptr<User>> users;
    for (uint32_t id = 0; id < positions.size(); ++id)
    {
        auto device = DynamicCast<WifiNetDevice>(devices.Get(id));
        device->GetPhy()->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(&CountFrame));
        users.push_back(
            Create<User>(device, Seconds(options.timeoutMs / 1000), options.maxRetries, uniform));
        Time start = Seconds(uniform->GetValue(0, options.startWindowMs / 1000));
        Simulator::ScheduleWithContext(id, start, &User::Start, users.back());
    }
    for (const Link& link : links)
    {
        users[link.u]->AddNeighbour(link.v, link.weight);
        users[link.v]->AddNeighbour(link.u, link.weight);
    }
    double setupSeconds = SecondsSince(began);

    Simulator::Run();
    PrintResult(users, SecondsSince(began), setupSeconds);
    Simulator::Destroy();
}
