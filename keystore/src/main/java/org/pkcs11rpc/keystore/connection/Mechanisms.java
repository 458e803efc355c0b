package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SlotId;

/** What a token and its server can do, as the latest connection learnt it. */
public final class Mechanisms {
    private static final int ROOM = 4096;

    private final Pkcs11Client client;
    private final Reply<List<MechanismType>> listed;
    private final Map<MechanismType, Reply<MechanismInfo>> asked = new HashMap<>();
    private final Map<MechanismType, Predicate<Use>> offered = new HashMap<>();

    /** Asks about every mechanism that we could use, since waiting for the list first would cost a round trip. */
    Mechanisms(Pkcs11Client client, SlotId slot, Batch batch) {
        this.client = client;
        listed = batch.add(SlotCalls.getMechanismList(slot, ROOM));
        MechanismType.known().forEach(type -> asked.put(type, batch.add(SlotCalls.getMechanismInfo(slot, type))));
    }

    /**
     * Takes the answers, once the batch has been sent. Where a fault stands in place of an answer, what was known before still
     * holds. If nothing was, the mechanism counts as offered, and the token judges each use.
     */
    void read(@Nullable Mechanisms earlier) throws IOException {
        for (MechanismType type : listed.code() == ReturnCode.OK ? listed.get() : asked.keySet()) {
            Reply<MechanismInfo> info = asked.get(type);
            if (info == null) {
                continue;
            }
            if (info.code() == ReturnCode.OK) {
                offered.put(type, info.get()::can);
            } else if (Faults.isFault(info.code()) || info.code() == ReturnCode.OTHER) {
                offered.put(type, earlier == null ? use -> true : earlier.usesOf(type));
            }
        }
        asked.clear();
    }

    public boolean offers(Use use, MechanismType type) {
        return usesOf(type).test(use);
    }

    /** Refuses a type that needs a newer server. */
    public void checkCarried(MechanismType type) throws UnsupportedRequestException {
        client.checkSupported(type);
    }

    /** Refuses a parameter that the server cannot take. */
    public void checkCarried(Mechanism mechanism) throws UnsupportedRequestException {
        client.checkSupported(mechanism);
    }

    private Predicate<Use> usesOf(MechanismType type) {
        return offered.getOrDefault(type, use -> false);
    }
}
