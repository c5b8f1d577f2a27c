"""Real QuickFIX, in a process of its own because it can crash at shutdown.

    validate DICTIONARY   reads a message a line, and prints what is wrong with each
    initiate SETTINGS     sends each line as a message, and prints what comes and goes
    accept SETTINGS       does the same as the acceptor

Every line is JSON.
"""

import json
import os
import sys
import traceback
from functools import partial

import quickfix


def say(*event):
    os.write(sys.stdout.fileno(), json.dumps(event).encode() + b"\n")


def validate(path):
    dictionary = quickfix.DataDictionary(path)
    for line in sys.stdin:
        try:
            dictionary.validate(quickfix.Message(json.loads(line), dictionary, True))
        except Exception as error:
            say(f"{type(error).__name__}: {error}")
        else:
            say(None)


class Relay(quickfix.Application):
    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        say("logon", "")

    def onLogout(self, session):
        say("logout", "")

    def toAdmin(self, message, session):
        say("sent", message.toString())

    def fromAdmin(self, message, session):
        say("received", message.toString())

    toApp, fromApp = toAdmin, fromAdmin


def converse(kind, path):
    settings, relay, store = quickfix.SessionSettings(path), Relay(), quickfix.MemoryStoreFactory()
    engine = kind(relay, store, settings)
    incoming, outgoing = map(int, settings.get(relay.session).getString("Numbers").split())
    session = quickfix.Session.lookupSession(relay.session)
    session.setNextTargetMsgSeqNum(incoming)
    session.setNextSenderMsgSeqNum(outgoing)
    dictionary = quickfix.DataDictionary(settings.get(relay.session).getString("DataDictionary"))
    engine.start()
    for line in sys.stdin:
        message = quickfix.Message(json.loads(line), dictionary, False)
        quickfix.Session.sendToTarget(message, relay.session)
    os._exit(0)


if __name__ == "__main__":
    try:
        {
            "validate": validate,
            "initiate": partial(converse, quickfix.SocketInitiator),
            "initiate-threaded": partial(converse, quickfix.ThreadedSocketInitiator),
            "accept": partial(converse, quickfix.SocketAcceptor),
        }[sys.argv[1]](sys.argv[2])
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
