// The lossy handshake as one user follows it, on an ns-3 device. Every frame is a MAC broadcast,
// so the MAC neither acknowledges nor repeats it, and the payload says whom it is for.

#pragma once

#include <ns3/core-module.h>
#include <ns3/network-module.h>

#include <array>
#include <cstring>
#include <map>
#include <optional>
#include <set>
#include <vector>

constexpr uint32_t FRAME_BYTES = 64;
constexpr uint32_t HEADER_BYTES = 24 + 8; // MAC header, then LLC/SNAP
constexpr uint32_t FCS_BYTES = 4;
constexpr uint32_t PAYLOAD_BYTES = FRAME_BYTES - HEADER_BYTES - FCS_BYTES;
constexpr uint16_t EXPERIMENTAL_ETHERTYPE = 0x88B5;

enum Kind : uint32_t
{
    PROPOSE,
    ACCEPT,
    WAIT,
    REJECT
};

constexpr std::array<const char*, 4> KIND_NAMES{"propose", "accept", "wait", "reject"};

struct Message
{
    Kind kind;
    uint32_t sender;
    uint32_t named; // the addressee, or the partner in an ACCEPT
};

inline ns3::Ptr<ns3::Packet>
Encode(const Message& message)
{
    uint8_t payload[PAYLOAD_BYTES] = {};
    std::memcpy(payload, &message, sizeof message);
    return ns3::Create<ns3::Packet>(payload, PAYLOAD_BYTES);
}

inline Message
Decode(ns3::Ptr<const ns3::Packet> payload)
{
    Message message;
    payload->CopyData(reinterpret_cast<uint8_t*>(&message), sizeof message);
    return message;
}

class User : public ns3::SimpleRefCount<User>
{
  public:
    User(ns3::Ptr<ns3::NetDevice> device,
         ns3::Time timeout,
         uint32_t maxRetries,
         ns3::Ptr<ns3::UniformRandomVariable> uniform)
        : m_id(device->GetNode()->GetId()),
          m_device(device),
          m_timeout(timeout),
          m_maxRetries(maxRetries),
          m_uniform(uniform)
    {
        device->SetReceiveCallback(ns3::MakeCallback(&User::Receive, this));
    }

    void AddNeighbour(uint32_t id, double weight)
    {
        m_neighbours[id].weight = weight;
        m_candidates.emplace(weight, id);
    }

    void Start()
    {
        m_started = true;
        Choose();
        for (const Message& message : m_early)
        {
            Read(message);
        }
        Choose();
    }

    std::optional<uint32_t> Partner() const
    {
        return m_partner;
    }

    std::optional<ns3::Time> DecidedAt() const
    {
        return m_decidedAt;
    }

  private:
    struct Neighbour
    {
        double weight = 0;
        bool proposed = false;
        bool givenUp = false;
    };

    bool Receive(ns3::Ptr<ns3::NetDevice>,
                 ns3::Ptr<const ns3::Packet> payload,
                 uint16_t,
                 const ns3::Address&)
    {
        Message message = Decode(payload);
        if (!m_neighbours.count(message.sender) ||
            (message.kind != ACCEPT && message.named != m_id))
        {
            return true;
        }
        if (m_started)
        {
            Read(message);
            Choose();
        }
        else
        {
            m_early.push_back(message);
        }
        return true;
    }

    void Read(const Message& message)
    {
        auto [kind, sender, named] = message;
        if (m_decidedAt)
        {
            if (kind == PROPOSE)
            {
                Send(sender == m_partner ? ACCEPT : REJECT, sender);
            }
        }
        else if (kind == REJECT || (kind == ACCEPT && named != m_id))
        {
            Drop(sender);
        }
        else if (sender == m_choice && kind == WAIT)
        {
            m_unansweredRepeats = 0;
        }
        else if (sender == m_choice)
        {
            Commit();
        }
        else if (kind == PROPOSE)
        {
            m_neighbours[sender].proposed = true;
            Send(m_neighbours[sender].givenUp ? REJECT : WAIT, sender);
        }
    }

    // Does nothing while the current choice stands.
    void Choose()
    {
        if (m_decidedAt || m_choice)
        {
            return;
        }
        if (m_candidates.empty())
        {
            m_decidedAt = ns3::Simulator::Now();
            return;
        }
        m_choice = m_candidates.rbegin()->second;
        m_unansweredRepeats = 0;
        if (m_neighbours[*m_choice].proposed)
        {
            Commit();
        }
        else
        {
            Propose();
        }
    }

    void Propose()
    {
        Send(PROPOSE, *m_choice);
        ns3::Time delay = m_timeout * (1 + m_uniform->GetValue());
        m_timer = ns3::Simulator::Schedule(delay, &User::Expire, this);
    }

    void Expire()
    {
        if (m_unansweredRepeats < m_maxRetries)
        {
            ++m_unansweredRepeats;
            Propose();
            return;
        }
        m_neighbours[*m_choice].givenUp = true;
        Drop(*m_choice);
        Choose();
    }

    void Drop(uint32_t id)
    {
        m_candidates.erase({m_neighbours[id].weight, id});
        if (id == m_choice)
        {
            m_choice.reset();
            m_timer.Cancel();
        }
    }

    void Commit()
    {
        m_timer.Cancel();
        m_partner = m_choice;
        m_decidedAt = ns3::Simulator::Now();
        Send(ACCEPT, *m_partner);
    }

    void Send(Kind kind, uint32_t named)
    {
        m_device->Send(Encode({kind, m_id, named}),
                       m_device->GetBroadcast(),
                       EXPERIMENTAL_ETHERTYPE);
    }

    const uint32_t m_id;
    const ns3::Ptr<ns3::NetDevice> m_device;
    const ns3::Time m_timeout;
    const uint32_t m_maxRetries;
    const ns3::Ptr<ns3::UniformRandomVariable> m_uniform;

    std::map<uint32_t, Neighbour> m_neighbours;
    std::set<std::pair<double, uint32_t>> m_candidates; // (weight, ID), so the best is last
    std::vector<Message> m_early;
    bool m_started = false;
    std::optional<uint32_t> m_choice;
    uint32_t m_unansweredRepeats = 0;
    ns3::EventId m_timer;
    std::optional<uint32_t> m_partner;
    std::optional<ns3::Time> m_decidedAt;
};
