/* What a desk would otherwise build: two QuickFIX sessions, the file store and one price check.
 *     quickfix_proxy DESK_PORT EXCHANGE_PORT STORE_FOLDER
 * It is set up to be quick: a thread for each socket, no log, and a dictionary that has only the
 * parties' group. It calls the desk too, because QuickFIX's acceptor cannot be held to loopback. */
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/ThreadedSocketInitiator.h>
#include <unistd.h>

#include <sstream>

static const FIX::SessionID DESK("FIX.4.4", "GATEWAY", "DESK1"), EXCHANGE("FIX.4.4", "FIRM1", "B3");

class Proxy : public FIX::NullApplication {
    void fromApp(const FIX::Message &message, const FIX::SessionID &from) throw(
        FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue,
        FIX::UnsupportedMessageType) override {
        FIX::Price price;
        if (from == DESK && message.getFieldIfSet(price) && (price < 12.0 || price > 15.0))
            throw FIX::IncorrectTagValue(price.getTag());
        FIX::Message copy(message);
        FIX::Session::sendToTarget(copy, from == DESK ? EXCHANGE : DESK);
    }
};

int main(int count, char **arguments) {
    if (count != 4) return 2;
    std::stringstream text;
    text << "[DEFAULT]\nConnectionType=initiator\nBeginString=FIX.4.4\nHeartBtInt=3600\n"
         << "StartTime=00:00:00\nEndTime=00:00:00\nUseDataDictionary=N\nSocketNodelay=Y\n"
         << "SocketConnectHost=127.0.0.1\nFileStorePath=" << arguments[3]
         << "\n[SESSION]\nSenderCompID=GATEWAY\nTargetCompID=DESK1\nSocketConnectPort=" << arguments[1]
         << "\n[SESSION]\nSenderCompID=FIRM1\nTargetCompID=B3\nSocketConnectPort=" << arguments[2]
         << "\n";
    FIX::SessionSettings settings(text);
    FIX::FileStoreFactory store(settings);
    Proxy proxy;
    FIX::ThreadedSocketInitiator initiator(proxy, store, settings);
    FIX::DataDictionary party;
    for (int tag : {448, 447, 452}) party.addField(tag);
    auto dictionary = ptr::shared_ptr<FIX::DataDictionary>(new FIX::DataDictionary);
    for (const char *type : {"D", "8"}) dictionary->addGroup(type, 453, 448, party);
    FIX::DataDictionaryProvider provider;
    provider.addTransportDataDictionary(FIX::BeginString("FIX.4.4"), dictionary);
    for (auto &id : {DESK, EXCHANGE})
        FIX::Session::lookupSession(id)->setDataDictionaryProvider(provider);
    initiator.start();
    for (;;) pause();
}
