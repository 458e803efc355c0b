/** Settings, descriptors and PIN sources. Parsing them opens no connection and runs no command. */
@NullMarked
package org.pkcs11rpc.keystore.config;

import org.jspecify.annotations.NullMarked;
