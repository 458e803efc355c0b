package org.pkcs11rpc.e2e.consumers.apps;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.CallOptions;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerCredentials;
import io.grpc.ServerServiceDefinition;
import io.grpc.TlsChannelCredentials;
import io.grpc.TlsServerCredentials;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ServerCalls;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLPeerUnverifiedException;

/** A gRPC server and its client, over mutual TLS. As a program, it takes a descriptor for each and uses key managers. */
public final class Greeter {
    private static final MethodDescriptor<String, String> GREET = MethodDescriptor.newBuilder(new Text(), new Text())
            .setType(MethodDescriptor.MethodType.UNARY)
            .setFullMethodName("Greeter/Greet")
            .build();

    private Greeter() {}

    public static void main(String[] args) throws Exception {
        ServerCredentials server = TlsServerCredentials.newBuilder()
                .keyManager(keyManagers(args[0]))
                .clientAuth(TlsServerCredentials.ClientAuth.REQUIRE)
                .build();
        ChannelCredentials client = TlsChannelCredentials.newBuilder()
                .keyManager(keyManagers(args[1]))
                .build();
        System.out.println(call(server, client));
    }

    /** Makes one call. The reply names both ends, as in "CN=rsa greets CN=ec". */
    public static String call(ServerCredentials serverCredentials, ChannelCredentials clientCredentials)
            throws IOException, InterruptedException {
        ServerCallHandler<String, String> handler =
                (call, headers) -> ServerCalls.<String, String>asyncUnaryCall((verb, reply) -> {
                            reply.onNext(greeting(call, verb));
                            reply.onCompleted();
                        })
                        .startCall(call, headers);
        Server server = NettyServerBuilder.forAddress(
                        new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), serverCredentials)
                .addService(ServerServiceDefinition.builder("Greeter")
                        .addMethod(GREET, handler)
                        .build())
                .build()
                .start();
        ManagedChannel channel = Grpc.newChannelBuilderForAddress("127.0.0.1", server.getPort(), clientCredentials)
                .build();
        try {
            return ClientCalls.blockingUnaryCall(
                    channel, GREET, CallOptions.DEFAULT.withDeadlineAfter(30, TimeUnit.SECONDS), "greets");
        } finally {
            channel.shutdownNow().awaitTermination(30, TimeUnit.SECONDS);
            server.shutdownNow().awaitTermination();
        }
    }

    private static String greeting(ServerCall<?, ?> call, String verb) {
        var session = call.getAttributes().get(Grpc.TRANSPORT_ATTR_SSL_SESSION);
        try {
            return session.getLocalPrincipal() + " " + verb + " " + session.getPeerPrincipal();
        } catch (SSLPeerUnverifiedException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static KeyManager[] keyManagers(String descriptor) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        try (InputStream in = Files.newInputStream(Path.of(descriptor))) {
            store.load(in, null);
        }
        KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(store, null);
        return keys.getKeyManagers();
    }

    private static final class Text implements MethodDescriptor.Marshaller<String> {
        @Override
        public InputStream stream(String value) {
            return new ByteArrayInputStream(value.getBytes(UTF_8));
        }

        @Override
        public String parse(InputStream stream) {
            try {
                return new String(stream.readAllBytes(), UTF_8);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
