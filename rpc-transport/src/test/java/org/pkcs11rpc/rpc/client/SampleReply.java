package org.pkcs11rpc.rpc.client;

import java.util.List;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.DerivedKey;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.LibraryInfo;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Parameter;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.SlotInfo;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.types.TokenInfo;
import org.pkcs11rpc.rpc.types.Version;
import org.pkcs11rpc.rpc.wire.Dialect;

/** A request, the literal values of a reply to it, and what they mean. Between them the samples use every reader. */
record SampleReply(Request<?> request, String values, Object meaning) {
    static final Dialect DIALECT = new Dialect(2, true, 8);
    static final SessionHandle SESSION = new SessionHandle(7);
    private static final SlotId SLOT = new SlotId(1);
    private static final ObjectHandle KEY = new ObjectHandle(9);
    private static final Bytes AB = Bytes.utf8("ab");
    private static final Version ONE_TWO = new Version(1, 2);
    private static final AttributeType<Template> WRAP = AttributeType.WRAP_TEMPLATE;
    private static final Template NONE = Template.EMPTY;

    static final List<SampleReply> ALL = List.of(
            new SampleReply(ModuleCalls.initialize(), "", Done.DONE),
            new SampleReply(
                    ModuleCalls.getInfo(),
                    "0228 00000004 'a b ' u:0 00000002 'c' 00 0102",
                    new LibraryInfo(new Version(2, 40), "a b", 0, "c", ONE_TWO)),
            new SampleReply(
                    SlotCalls.getSlotList(true, 16),
                    "01 00000002 u:479ca227 u:1",
                    List.of(new SlotId(0x479ca227), SLOT)),
            new SampleReply(SlotCalls.getSlotList(true, 0), "00 00000000", List.of()),
            new SampleReply(
                    SlotCalls.getSlotInfo(SLOT),
                    "00000001 'a' 00000001 'b' u:5 0102 0304",
                    new SlotInfo("a", "b", 5, ONE_TWO, new Version(3, 4))),
            new SampleReply(
                    SlotCalls.getTokenInfo(SLOT),
                    "00000002 c3a9 00000001 'b' 00000001 'c' 00000001 'd' u:1 u:2 u:3 u:4 u:5 u:6 u:7 u:8 u:9 u:a"
                            + " u:ffffffffffffffff 0102 0304 00000001 ' '",
                    new TokenInfo(
                            "é", "b", "c", "d", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, -1, ONE_TWO, new Version(3, 4), "")),
            new SampleReply(
                    SlotCalls.getMechanismInfo(SLOT, MechanismType.ECDSA), "u:1 u:2 u:3", new MechanismInfo(1, 2, 3)),
            new SampleReply(SessionCalls.getSessionInfo(SESSION), "u:1 u:2 u:3 u:4", new SessionInfo(SLOT, 2, 3, 4)),
            new SampleReply(SignatureCalls.signFinal(SESSION, 8), "01 00000002 'ab'", AB.toArray()),
            new SampleReply(CipherCalls.encryptFinal(SESSION, 0), "01 ffffffff", new byte[0]),
            new SampleReply(KeyCalls.generateRandom(SESSION, 2), "01 00000002 'ab'", AB.toArray()),
            derived(Mechanism.of(MechanismType.SHA256), "", Bytes.EMPTY),
            derived(new Mechanism(MechanismType.ECDH1_DERIVE, new Parameter.Ecdh(AB)), "01", Bytes.EMPTY),
            derived(kyber(true), "01 01 01 00000002 'ab'", AB),
            derived(kyber(false), "01 02", Bytes.EMPTY),
            derived(
                    new Mechanism(new MechanismType(0x8007_0001L), new Parameter.Btc(1, 0, AB, 1)),
                    "01 01 00000002 'ab'",
                    AB),
            value(AttributeType.TOKEN, "00000001 01", true),
            value(AttributeType.DESTROYABLE, "00000001 00000001 01", true),
            value(AttributeType.CLASS, "00000004 u:3", 3L),
            value(AttributeType.LABEL, "00000002 00000002 'ab'", AB),
            value(AttributeType.END_DATE, "00000000 ffffffff", Bytes.EMPTY),
            value(AttributeType.ALLOWED_MECHANISMS, "00000008 00000001 u:1041", List.of(MechanismType.ECDSA)),
            size(AttributeType.VALUE, "00000400 ffffffff", AttributeRoom.of(AttributeType.VALUE, 1024)),
            size(
                    AttributeType.ALLOWED_MECHANISMS,
                    "00000010 00000002",
                    AttributeRoom.of(AttributeType.ALLOWED_MECHANISMS, 16)),
            size(WRAP, "00000018 00000000", members(AttributeRoom.sizeOf(AttributeType.CLASS))),
            attribute(
                    AttributeRoom.of(AttributeType.VALUE),
                    "00 u:11",
                    new AttributeValues(NONE, List.of(), ReturnCode.ATTRIBUTE_SENSITIVE)),
            attribute(
                    members(members(AttributeRoom.of(AttributeType.TOKEN))),
                    "01 00000018 00000001 40000211 01 00000018 00000001 00000001 01 00000001 01 u:0",
                    found(NONE.with(WRAP, NONE.with(WRAP, NONE.with(AttributeType.TOKEN, true))))));

    /** The whole body: call id, signature and values. */
    byte[] body() {
        String signature = request.call().replySignature();
        return Hex.bytes("%08x %08x '%s' %s".formatted(request.call().id(), signature.length(), signature, values));
    }

    private static Mechanism kyber(boolean encapsulate) {
        return new Mechanism(
                new MechanismType(0x8001_0024L), new Parameter.Kyber(0, encapsulate, 1, false, AB, Bytes.EMPTY, KEY));
    }

    private static SampleReply derived(Mechanism mechanism, String update, Bytes output) {
        return new SampleReply(
                KeyCalls.deriveKey2(SESSION, mechanism, KEY, NONE),
                "u:0 " + update + " u:9",
                new DerivedKey(KEY, output));
    }

    private static <T> SampleReply value(AttributeType<T> type, String lengthAndValue, T value) {
        return attribute(AttributeRoom.of(type), "01 " + lengthAndValue + " u:0", found(NONE.with(type, value)));
    }

    private static SampleReply size(AttributeType<?> type, String lengthAndDummy, AttributeRoom next) {
        return attribute(
                AttributeRoom.sizeOf(type),
                "01 " + lengthAndDummy + " u:0",
                new AttributeValues(NONE, List.of(next), ReturnCode.OK));
    }

    private static SampleReply attribute(AttributeRoom room, String afterType, AttributeValues meaning) {
        return new SampleReply(
                ObjectCalls.getAttributeValue(SESSION, KEY, List.of(room)),
                "00000001 %08x %s".formatted(room.type().code(), afterType),
                meaning);
    }

    private static AttributeValues found(Template values) {
        return new AttributeValues(values, List.of(), ReturnCode.OK);
    }

    private static AttributeRoom members(AttributeRoom only) {
        return new AttributeRoom(WRAP, 0, List.of(only));
    }
}
