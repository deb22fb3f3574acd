// A deployment in ns-3: point-to-point links, IPv4 and UDP, with a FIFO server for each instance.
// benchmarks/ns3.py writes its input. It prints its CPU time, and then each frame's delay in ms.

#include <ctime>
#include <iostream>
#include <vector>

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-helper.h"

using namespace ns3;

struct Instance { int node; double msPerByte; Time free; };
struct User {
    int gnb, frameBytes;
    double airMs;
    std::vector<int> chain, packetBytes;
    std::vector<double> sentMs, delayMs;
};
struct Place { uint32_t user, frame, leg, isLast; };

const int HEADERS = 2 + 20 + 8, PORT = 9;  // PPP, IPv4 and UDP
std::vector<Instance> instances;
std::vector<User> users;
std::vector<Ptr<Socket>> sockets;
std::vector<Ipv4Address> addresses;

Time Ms(double ms) { return Time::FromDouble(ms, Time::MS); }
void SendLeg(Place place, int from);

void Arrive(Place place) {
    User &user = users[place.user];
    if (place.leg == user.chain.size()) {
        double nowMs = Simulator::Now().ToDouble(Time::MS);
        user.delayMs[place.frame] = nowMs + user.airMs - user.sentMs[place.frame];
        return;
    }
    Instance &instance = instances[user.chain[place.leg++]];
    instance.free = Max(instance.free, Simulator::Now()) + Ms(user.frameBytes * instance.msPerByte);
    Simulator::Schedule(instance.free - Simulator::Now(), SendLeg, place, instance.node);
}

void SendLeg(Place place, int from) {
    User &user = users[place.user];
    int to = place.leg < user.chain.size() ? instances[user.chain[place.leg]].node : user.gnb;
    if (to == from) return Arrive(place);
    for (size_t n = 0; n < user.packetBytes.size(); n++) {
        place.isLast = n + 1 == user.packetBytes.size();
        Ptr<Packet> packet = Create<Packet>(reinterpret_cast<uint8_t *>(&place), sizeof place);
        packet->AddPaddingAtEnd(user.packetBytes[n] - HEADERS - sizeof place);
        sockets[from]->SendTo(packet, 0, InetSocketAddress(addresses[to], PORT));
    }
}

void Receive(Ptr<Socket> socket) {
    Place place;
    socket->Recv()->CopyData(reinterpret_cast<uint8_t *>(&place), sizeof place);
    if (place.isLast) Arrive(place);
}

void ReachGnb(uint32_t number, uint32_t frame) {
    User &user = users[number];
    if (frame < user.sentMs.size()) {
        Time due = Ms(user.sentMs[frame] + user.airMs) - Simulator::Now();
        Simulator::Schedule(due, ReachGnb, number, frame + 1);
    }
    if (frame) SendLeg({number, frame - 1, 0, 0}, user.gnb);
}

template <class T> T Read() { T value; std::cin >> value; return value; }
template <class T> void Read(std::vector<T> &values) {
    values.resize(Read<size_t>());
    for (T &value : values) std::cin >> value;
}

int main() {
    std::ios::sync_with_stdio(false);
    Time::SetResolution(Time::FS);
    NodeContainer nodes(Read<int>());
    InternetStackHelper().Install(nodes);
    Ipv4AddressHelper subnets("10.0.0.0", "255.255.255.0");
    for (int links = Read<int>(); links--; subnets.NewNetwork()) {
        int a = Read<int>(), b = Read<int>();
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(Read<double>() * 1e6)));
        link.SetChannelAttribute("Delay", TimeValue(Ms(Read<double>())));
        link.SetDeviceAttribute("Mtu", UintegerValue(9100));
        link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1000000p"));
        link.DisableFlowControl();  // and so no queue disc
        subnets.Assign(link.Install(nodes.Get(a), nodes.Get(b)));
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    for (uint32_t n = 0; n < nodes.GetN(); n++) {
        addresses.push_back(nodes.Get(n)->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal());
        sockets.push_back(Socket::CreateSocket(nodes.Get(n), UdpSocketFactory::GetTypeId()));
        sockets[n]->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
        sockets[n]->SetRecvCallback(MakeCallback(Receive));
    }
    instances.resize(Read<size_t>());
    for (Instance &instance : instances) std::cin >> instance.node >> instance.msPerByte;
    users.resize(Read<size_t>());
    for (uint32_t n = 0; n < users.size(); n++) {
        User &user = users[n];
        std::cin >> user.gnb >> user.frameBytes >> user.airMs;
        Read(user.chain), Read(user.packetBytes), Read(user.sentMs);
        user.delayMs.resize(user.sentMs.size(), -1);
        Simulator::ScheduleNow(ReachGnb, n, 0);
    }
    std::clock_t started = std::clock();
    Simulator::Run();
    std::cout.precision(12);
    std::cout << double(std::clock() - started) / CLOCKS_PER_SEC << '\n';
    for (User &user : users)
        for (double delayMs : user.delayMs) std::cout << delayMs << '\n';
}
