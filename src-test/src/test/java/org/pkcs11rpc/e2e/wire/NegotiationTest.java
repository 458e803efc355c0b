package org.pkcs11rpc.e2e.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Parameter;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.Template;

class NegotiationTest {
    private static final SessionHandle SESSION = new SessionHandle(1);

    @Tag("containers")
    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void agreesOnTheHighestVersionAndReconnectsOnlyForTheOldest(Generation generation) throws IOException {
        try (Tap tap = Tap.before(StandardToken.server(generation));
                TokenSession token = TokenSession.through(tap)) {
            assertThat(token.client.protocolVersion()).isEqualTo(generation.protocolVersion());
            assertThat(tap.connectionsOpened()).isEqualTo(generation == Generation.V0_23 ? 4 : 1);
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void oneDroppedConnectionDemotesNoServer(Generation generation) throws IOException {
        try (Tap tap = Tap.before(StandardToken.server(generation))) {
            tap.requestBytes().cutAfter(0);
            try (TokenSession token = TokenSession.through(tap)) {
                assertThat(token.client.protocolVersion()).isEqualTo(generation.protocolVersion());
                Await.until(
                        "the spare connections are closed",
                        () -> tap.openConnections().size() == 1);
            }
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void whatNeedsANewerServerIsRefusedUnsent(Generation generation) throws IOException {
        Bytes block = Bytes.of(new byte[16]);
        List<Request<?>> version1 = List.of(
                SessionCalls.sessionCancel(SESSION, 0),
                init(new Mechanism(MechanismType.AES_GCM, new Parameter.Gcm(block, Bytes.EMPTY, 128))),
                init(new Mechanism(MechanismType.AES_CTR, new Parameter.Ctr(128, block))),
                init(new Mechanism(MechanismType.ECDH1_DERIVE, new Parameter.Ecdh(block))),
                init(new Mechanism(MechanismType.SHA256_RSA_PKCS_PSS, new Parameter.Pss(MechanismType.SHA256, 2, 32))),
                init(Mechanism.CANCEL));
        List<Request<?>> version2 = List.of(
                KeyCalls.deriveKey2(SESSION, Mechanism.of(MechanismType.SHA256), ObjectHandle.NONE, Template.EMPTY),
                init(new Mechanism(new MechanismType(0x8007_0001L), new Parameter.Btc(1, 2, block, 1))));
        try (Tap tap = Tap.before(StandardToken.server(generation));
                TokenSession token = TokenSession.through(tap)) {
            refusedOrAnswered(tap, token, version1, generation.protocolVersion() < 1, "p11-kit 0.25 or later");
            refusedOrAnswered(tap, token, version2, generation.protocolVersion() < 2, "p11-kit 0.25.6 or later");
            assertThat(token.call(ModuleCalls.getInfo()).cryptokiVersion().major())
                    .isBetween(2, 3);
        }
    }

    private static void refusedOrAnswered(
            Tap tap, TokenSession token, List<Request<?>> requests, boolean refused, String needed) throws IOException {
        tap.reset();
        for (Request<?> request : requests) {
            if (refused) {
                Batch batch = token.client.batch();
                batch.add(ModuleCalls.getInfo());
                batch.add(request);
                assertThatThrownBy(batch::run)
                        .isInstanceOf(UnsupportedRequestException.class)
                        .hasMessageContaining(needed);
            } else {
                assertThat(token.code(request)).isNotEqualTo(ReturnCode.OK);
            }
        }
        assertThat(tap.calls()).hasSize(refused ? 0 : requests.size());
    }

    @Test
    void aMissingServerIsNamedWithTheRemedy() {
        Path socket = Scratch.path("nothing");
        assertThatThrownBy(() -> Pkcs11Client.connect(Transport.unix(socket)).close())
                .isInstanceOfSatisfying(
                        ConnectionException.class,
                        e -> assertThat(e.reason()).isEqualTo(ConnectionException.Reason.UNREACHABLE))
                .hasMessageContainingAll(socket.toString(), "Start p11-kit server");
    }

    private static Request<Done> init(Mechanism mechanism) {
        return CipherCalls.encryptInit(SESSION, mechanism, ObjectHandle.NONE);
    }
}
