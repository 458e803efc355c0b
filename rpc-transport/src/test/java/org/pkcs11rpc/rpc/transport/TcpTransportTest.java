package org.pkcs11rpc.rpc.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The decision alone, which is made before any socket is opened. */
class TcpTransportTest {
    @ParameterizedTest
    @ValueSource(strings = {"192.0.2.1", "2001:db8::1", "::ffff:192.0.2.1", "0.0.0.0"})
    void onlyLoopbackIsPermittedUnlessTheUserOptsIn(String literal) throws IOException {
        InetAddress address = InetAddress.getByName(literal);

        assertThatThrownBy(() -> new TcpTransport("hsm", 1, true).permitted(address))
                .hasMessageContainingAll("tcp://hsm:1", "in clear", "tls://", "x-allow-cleartext=true");
        assertThat(new TcpTransport("hsm", 1, false).permitted(address)).isEqualTo(new InetSocketAddress(address, 1));
    }

    @ParameterizedTest
    @ValueSource(strings = {"127.0.0.1", "127.1.2.3", "::1"})
    void loopbackNeedsNoConsent(String literal) throws IOException {
        InetAddress address = InetAddress.getByName(literal);

        assertThat(new TcpTransport("hsm", 1, true).permitted(address)).isEqualTo(new InetSocketAddress(address, 1));
    }
}
