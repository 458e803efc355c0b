package org.pkcs11rpc.e2e.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.wire.TokenSession.PIN;
import static org.pkcs11rpc.e2e.wire.TokenSession.ROOM;

import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.spec.IvParameterSpec;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.DigestCalls;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.client.MessageCalls;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.client.SignatureCalls;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.KeyPairHandles;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.types.TokenInfo;
import org.pkcs11rpc.rpc.types.UserType;

/** Sends each call to each server that has it, and checks the result wherever SoftHSM2 gives one. */
class EveryCallTest {
    private static final byte[] DATA = "thirty-two bytes of plain text..".getBytes(UTF_8);
    private static final byte[] NONE = {};
    private static final Mechanism CBC = Mechanism.of(MechanismType.AES_CBC, new byte[16]);
    private static final Mechanism HMAC = Mechanism.of(MechanismType.SHA256_HMAC);
    private static final Mechanism SHA256 = Mechanism.of(MechanismType.SHA256);
    private static final Bytes P256 = Bytes.of(HexFormat.of().parseHex("06082a8648ce3d030107"));

    private TokenSession token;
    private SessionHandle session;
    private ObjectHandle aes;
    private ObjectHandle hmac;

    @Tag("containers")
    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void theModuleAnswersEveryCall(Generation generation) throws Exception {
        try (SoftHsm hsm = StandardToken.copy();
                Server server = Server.startRemote(generation, hsm);
                TokenSession opened =
                        TokenSession.loggedIn(Transport.unix(server.socket()), server, StandardToken.LABEL)) {
            token = opened;
            session = token.handle;
            aes = token.find(ObjectClass.SECRET_KEY, "aes");
            hmac = token.find(ObjectClass.SECRET_KEY, "hmac");
            information();
            objects();
            ciphers();
            digests();
            signatures();
            keys();
            for (Request<?> request : lackedBySoftHsm()) {
                assertThat(token.code(request)).as("%s", request).isEqualTo(ReturnCode.FUNCTION_NOT_SUPPORTED);
            }
            administration();

            assertThat(token.answered)
                    .hasSize(List.of(65, 88, 89).get(generation.protocolVersion()))
                    .allMatch(call -> call.sinceVersion() <= generation.protocolVersion());
            assertThat(Call.values()).hasSize(89);
        }
    }

    private void information() throws IOException {
        assertThat(token.call(ModuleCalls.getInfo()).manufacturer()).isEqualTo("SoftHSM");
        assertThat(token.call(SlotCalls.getSlotInfo(token.slot)).description()).startsWith("SoftHSM slot");
        TokenInfo info = token.call(SlotCalls.getTokenInfo(token.slot));
        assertThat(info.model()).isEqualTo("SoftHSM v2");
        assertThat(List.of(info.minPinBytes(), info.maxPinBytes())).containsExactly(4L, 255L);
        assertThat(info.has(TokenInfo.Flag.LOGIN_REQUIRED)).isTrue();
        assertThat(token.call(SlotCalls.getMechanismList(token.slot, 256))).contains(MechanismType.EDDSA);
        MechanismInfo cbc = token.call(SlotCalls.getMechanismInfo(token.slot, MechanismType.AES_CBC));
        assertThat(List.of(cbc.minKeySize(), cbc.maxKeySize())).containsExactly(16L, 32L);
        assertThat(cbc.can(MechanismInfo.Use.ENCRYPT)).isTrue();
        assertThat(token.call(SessionCalls.getSessionInfo(session)).isUserLoggedIn())
                .isTrue();
        assertThat(token.code(SlotCalls.waitForSlotEvent(false))).isEqualTo(ReturnCode.NO_EVENT);
        token.call(KeyCalls.seedRandom(session, DATA));
        assertThat(token.call(KeyCalls.generateRandom(session, 20))).hasSize(20).isNotEqualTo(new byte[20]);
    }

    private void objects() throws IOException {
        Template renamed = Template.EMPTY.with(AttributeType.LABEL, Bytes.utf8("renamed"));
        ObjectHandle copy = token.call(ObjectCalls.copyObject(
                session,
                token.create(TokenSession.aesKey()),
                Template.EMPTY.with(AttributeType.ID, Bytes.utf8("copy"))));
        token.call(ObjectCalls.setAttributeValue(session, copy, renamed));
        assertThat(token.find(renamed)).containsExactly(copy);
        assertThat(token.read(copy, AttributeType.ID)).isEqualTo(Bytes.utf8("copy"));
        assertThat(token.call(ObjectCalls.getObjectSize(session, copy)))
                .as("undisclosed")
                .isEqualTo(-1);
        token.call(ObjectCalls.destroyObject(session, copy));
        assertThat(token.find(renamed)).isEmpty();
    }

    private void ciphers() throws Exception {
        byte[] ciphertext = Referee.aes("CBC", new IvParameterSpec(new byte[16]), DATA);
        assertThat(token.encrypt(CBC, aes, DATA)).isEqualTo(ciphertext);
        token.call(CipherCalls.encryptInit(session, CBC, aes));
        assertThat(token.call(CipherCalls.encryptUpdate(session, DATA, ROOM))).isEqualTo(ciphertext);
        assertThat(token.call(CipherCalls.encryptFinal(session, ROOM))).isEmpty();
        token.call(CipherCalls.decryptInit(session, CBC, aes));
        assertThat(token.call(CipherCalls.decrypt(session, ciphertext, ROOM))).isEqualTo(DATA);
        token.call(CipherCalls.decryptInit(session, CBC, aes));
        assertThat(token.call(CipherCalls.decryptUpdate(session, ciphertext, ROOM)))
                .isEqualTo(DATA);
        assertThat(token.call(CipherCalls.decryptFinal(session, ROOM))).isEmpty();
    }

    private void digests() throws Exception {
        token.call(DigestCalls.digestInit(session, SHA256));
        assertThat(token.call(DigestCalls.digest(session, DATA, ROOM))).isEqualTo(Referee.sha256(DATA));
        ObjectHandle readable = token.create(TokenSession.aesKey());
        token.call(DigestCalls.digestInit(session, SHA256));
        token.call(DigestCalls.digestUpdate(session, NONE));
        token.call(DigestCalls.digestKey(session, readable));
        assertThat(token.call(DigestCalls.digestFinal(session, ROOM)))
                .isEqualTo(Referee.sha256(StandardToken.aesKey()));
    }

    private void signatures() throws Exception {
        byte[] tag = Referee.hmac(DATA);
        assertThat(token.sign(HMAC, hmac, DATA)).isEqualTo(tag);
        token.call(SignatureCalls.signInit(session, HMAC, hmac));
        token.call(SignatureCalls.signUpdate(session, DATA));
        assertThat(token.call(SignatureCalls.signFinal(session, ROOM))).isEqualTo(tag);
        token.call(SignatureCalls.verifyInit(session, HMAC, hmac));
        assertThat(token.code(SignatureCalls.verify(session, NONE, tag))).isEqualTo(ReturnCode.SIGNATURE_INVALID);
        token.call(SignatureCalls.verifyInit(session, HMAC, hmac));
        token.call(SignatureCalls.verifyUpdate(session, DATA));
        token.call(SignatureCalls.verifyFinal(session, tag));
    }

    private void keys() throws IOException {
        Template readable = TokenSession.secretKey(0x1f);
        ObjectHandle key = token.call(KeyCalls.generateKey(
                session, Mechanism.of(MechanismType.AES_KEY_GEN), readable.with(AttributeType.VALUE_LEN, 16L)));
        Mechanism wrap = Mechanism.of(MechanismType.AES_KEY_WRAP);
        byte[] wrapped = token.call(KeyCalls.wrapKey(session, wrap, aes, key, ROOM));
        ObjectHandle twin = token.call(KeyCalls.unwrapKey(session, wrap, aes, wrapped, readable));
        assertThat(token.read(twin, AttributeType.VALUE)).isEqualTo(token.read(key, AttributeType.VALUE));
        KeyPairHandles pair = token.call(KeyCalls.generateKeyPair(
                session,
                Mechanism.of(MechanismType.EC_KEY_PAIR_GEN),
                Template.EMPTY.with(AttributeType.EC_PARAMS, P256),
                Template.EMPTY));
        assertThat(token.read(pair.privateKey(), AttributeType.CLASS)).isEqualTo(ObjectClass.PRIVATE_KEY.code());

        // ParametersTest derives for real; here a mechanism that cannot derive serves on every generation.
        assertThat(token.code(KeyCalls.deriveKey(session, SHA256, key, readable)))
                .isEqualTo(ReturnCode.MECHANISM_INVALID);
        if (token.client.protocolVersion() >= 2) {
            assertThat(token.code(KeyCalls.deriveKey2(session, SHA256, key, readable)))
                    .isEqualTo(ReturnCode.MECHANISM_INVALID);
        }
    }

    private List<Request<?>> lackedBySoftHsm() {
        return Stream.<Request<?>>of(
                        SessionCalls.getOperationState(session, ROOM),
                        SessionCalls.setOperationState(session, DATA, aes, hmac),
                        SignatureCalls.signRecoverInit(session, HMAC, hmac),
                        SignatureCalls.signRecover(session, DATA, ROOM),
                        SignatureCalls.verifyRecoverInit(session, HMAC, hmac),
                        SignatureCalls.verifyRecover(session, DATA, ROOM),
                        CipherCalls.digestEncryptUpdate(session, DATA, ROOM),
                        CipherCalls.decryptDigestUpdate(session, DATA, ROOM),
                        CipherCalls.signEncryptUpdate(session, DATA, ROOM),
                        CipherCalls.decryptVerifyUpdate(session, DATA, ROOM),
                        SessionCalls.loginUser(session, UserType.USER, PIN, "alice"),
                        SessionCalls.sessionCancel(session, 0x800),
                        MessageCalls.encryptInit(session, CBC, aes),
                        MessageCalls.encrypt(session, DATA, DATA, DATA, ROOM),
                        MessageCalls.encryptBegin(session, NONE, DATA),
                        MessageCalls.encryptNext(session, NONE, DATA, ROOM, true),
                        MessageCalls.encryptFinal(session),
                        MessageCalls.decryptInit(session, CBC, aes),
                        MessageCalls.decrypt(session, DATA, DATA, DATA, ROOM),
                        MessageCalls.decryptBegin(session, NONE, DATA),
                        MessageCalls.decryptNext(session, NONE, DATA, ROOM, false),
                        MessageCalls.decryptFinal(session),
                        MessageCalls.signInit(session, HMAC, hmac),
                        MessageCalls.sign(session, NONE, DATA, ROOM),
                        MessageCalls.signBegin(session, NONE),
                        MessageCalls.signNext(session, NONE, DATA, ROOM, true),
                        MessageCalls.signFinal(session),
                        MessageCalls.verifyInit(session, HMAC, hmac),
                        MessageCalls.verify(session, NONE, DATA, DATA),
                        MessageCalls.verifyBegin(session, NONE),
                        MessageCalls.verifyNext(session, NONE, DATA, null),
                        MessageCalls.verifyFinal(session))
                .filter(request -> request.call().sinceVersion() <= token.client.protocolVersion())
                .toList();
    }

    private void administration() throws IOException {
        byte[] soPin = SoftHsm.SO_PIN.getBytes(UTF_8);
        token.call(SessionCalls.logout(session));
        token.call(SessionCalls.login(session, UserType.SECURITY_OFFICER, soPin));
        token.call(SlotCalls.initPin(session, DATA));
        token.call(SessionCalls.logout(session));
        token.call(SlotCalls.setPin(session, DATA, PIN));
        assertThat(token.code(SessionCalls.login(session, UserType.USER, DATA))).isEqualTo(ReturnCode.PIN_INCORRECT);
        token.call(SessionCalls.closeSession(session));
        token.call(SessionCalls.closeAllSessions(token.slot));
        token.call(SlotCalls.initToken(token.slot, soPin, "première"));
        assertThat(token.slotOf("première")).isEqualTo(token.slot);
        if (token.client.protocolVersion() >= 1) {
            token.call(SlotCalls.initToken2(token.slot, soPin, "second"));
            assertThat(token.slotOf("second")).isEqualTo(token.slot);
        }
        token.call(ModuleCalls.finish());
    }
}
